"""The meshes that a solver can afford. With viscosity, an explicit one's work grows as N³."""

from ....reference.scalar.scalar_problem import AnyProblem

COARSEST, LEAST_FINEST = 25, 100  # cells


def viscous_steps(problem: AnyProblem, n_cells: int) -> float:
    """The time steps up to T, if each is h²/2ν."""
    a, b = problem.domain
    return 2 * problem.viscosity * problem.final_time * (n_cells / (b - a)) ** 2


def crossings(problem: AnyProblem) -> float:
    """How often the fastest wave crosses the domain up to T, at one time step for each cell."""
    a, b = problem.domain
    return problem.max_speed * problem.final_time / (b - a)


def affordable(problem: AnyProblem, cells: tuple[int, ...]) -> tuple[int, ...]:
    """The levels, halved until viscosity asks no more steps of the finest than its waves might."""
    most_steps = cells[-1] / 2
    while viscous_steps(problem, cells[-1]) > most_steps and cells[-1] > LEAST_FINEST:
        cells = tuple(n // 2 for n in cells if n // 2 >= COARSEST)
    return cells
