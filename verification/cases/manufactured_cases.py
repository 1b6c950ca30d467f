"""Cases with a source, inflow, viscosity or a flux that depends on x, as problem files.

All but `inflow_shock` have an exact or manufactured solution. A solver is run on them only if it
names their group, with which the name of each case begins.
"""


def _exact_solution_file(
    description: str,
    flux: str,
    exact: str,
    final_time: float,
    boundary: str = "periodic",
    *,
    viscosity: float = 0.0,
    source: str = "",
    manufactured: bool = False,
) -> str:
    """Return the text of a problem file on [0, 1] whose exact solution is the formula `exact`."""
    lines = [f"# {description}", f"final_time = {final_time}"]
    lines += ["", "[flux]", f'formula = "{flux}"']
    if viscosity:
        lines.append(f"viscosity = {viscosity}")
    if source:
        lines += ["", "[source]", f'formula = "{source}"']
    lines += ["", "[domain]", "ends = [0, 1]", f'boundary = "{boundary}"']
    lines += ["", "[exact]", f'formula = "{exact}"']
    if manufactured:
        lines.append("manufactured = true")
    return "\n".join(lines) + "\n"


_ENTERING_SHOCK = """\
# Burgers: a far state enters as a shock; copying the end cell misses it.
final_time = 0.53

[flux]
formula = "u^2/2"

[domain]
ends = [0, 1]
boundary = "open"
left = 1.5

[initial]
edges = [0, 1]
values = [0.5]
"""

MANUFACTURED_FILES = {
    "forced": {
        "forced_advection": _exact_solution_file(
            "A wave driven by a source in x and t; it tests the times of the stages.",
            "u", "sin(2*pi*x)*cos(3*t)", 0.4, manufactured=True,
        ),
        "forced_burgers": _exact_solution_file(
            "Burgers: a source in x and t keeps a sine from breaking.",
            "u^2/2", "2 + sin(2*pi*(x - t))", 0.2, manufactured=True,
        ),
        "forced_logistic": _exact_solution_file(
            "A wave that grows by a source in u alone, which is not linear.",
            "u", "1/(1 + (2 + sin(2*pi*(x - t)))*exp(-3*t))", 0.4, source="3*u*(1 - u)",
        ),
    },
    "inflow": {
        "inflow_left": _exact_solution_file(
            "A smooth signal enters on the left; it tests the times of the ghost values.",
            "u", "sin(5*(x - t))", 0.45, "given",
        ),
        "inflow_right": _exact_solution_file(
            "A smooth signal enters on the right.",
            "-0.75*u", "1 + cos(4*x + 3*t)/2", 0.6, "given",
        ),
        "inflow_shock": _ENTERING_SHOCK,
    },
    "viscous": {
        "viscous_wave": _exact_solution_file(
            "A sine that moves and decays; it tests the size of the viscosity.",
            "u", "exp(-0.08*pi^2*t)*sin(2*pi*(x - t))", 0.4, viscosity=0.02,
        ),
        "viscous_front": _exact_solution_file(
            "Burgers' travelling front, in which steepening and viscosity balance.",
            "u^2/2", "0.6 - 0.4*tanh(10*(x - 0.35 - 0.6*t))", 0.4, "given", viscosity=0.02,
        ),
    },
    "variable": {
        "variable_speed": _exact_solution_file(
            "A speed that varies with x, with a source; it tests where the flux is taken.",
            "(1 + sin(2*pi*x)/2)*u", "2 + cos(2*pi*(x - t))", 0.3, manufactured=True,
        ),
        "variable_stretch": _exact_solution_file(
            "A speed that grows with x stretches and thins a wave, with no source.",
            "(0.5 + x)*u", "exp(-t)*(2 + sin(6*(0.5 + x)*exp(-t)))", 0.3, "given",
        ),
    },
}  # fmt: skip
