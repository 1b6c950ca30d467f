"""Every choice that goes into a trial solver, the wrong ones included."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Recipe:
    """The choices above the blank line are all correct. A family ignores those that it lacks.

    sampled     start from the data at the cells' centres, not from its averages
    single      hold the state in float32 between steps, and return it so
    riemann     the flux at a face: "godunov" or "rusanov"; wrongly, "roe"
    limiter     a key of `stencils.LIMITERS`
    time_order  of the Runge–Kutta method of WENO and DG: 5 or 3; wrongly, 2
    ends        the ghost cells of an open problem: "far" for the far states, or "copy" for the
                end cells; wrongly, "zero" or "periodic"
    landing     how a stop is met: "even" steps, or a "shortened" last one; wrongly, whole steps
                that go "past" it or stay "short" of it
    """

    family: str
    courant: float
    sampled: bool = False
    single: bool = False
    riemann: str = "godunov"
    limiter: str = "minmod"
    time_order: int = 5
    theta: float = 0.0
    ends: str = "far"
    landing: str = "even"

    flux_factor: float = 1.0
    clock_factor: float = 1.0
    slope_factor: float = 1.0
    dx_between_points: bool = False  # dx = L/(n − 1)
    shift: float = 0.0  # of the cells that the data are taken on, in cells
    conservative: bool = True
    leak: float = 0.0  # the share that the middle half of the domain loses by the final time
    end_leak: float = 0.0  # the share that the end cells lose while a wave crosses a cell
    seam_overlap: int = 0  # the cells by which periodic ghost cells are off
    linear_weights: tuple[float, float, float] = (0.1, 0.6, 0.3)

    def __str__(self) -> str:
        """The family, and each choice that is not the default."""
        values = {field: getattr(self, field.name) for field in fields(self)[1:]}
        choices = [f"{f.name}={value!r}" for f, value in values.items() if value != f.default]
        return f"{self.family}({', '.join(choices)})"
