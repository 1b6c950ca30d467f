"""Cases of gas dynamics and shallow water, each as a problem file.

A solver meets them only if it asks for them by their group, with which each name begins. Jumps lie
on the edges of 100 cells, and no wave from one comes within 8 % of the domain of an open end.

The cases that name Toro take their states from E. F. Toro, Riemann Solvers and Numerical Methods
for Fluid Dynamics (Springer). The position of the jump and the final time may be ours.
"""

from collections.abc import Sequence

_AIR, _WATER = 'name = "euler"\ngamma = 1.4', 'name = "shallow_water"\ngravity = 9.81'
_MONATOMIC = f'name = "euler"\ngamma = {5 / 3}'
_GAS_VARIABLES = ("density", "velocity", "pressure")
_VARIABLES = {_AIR: _GAS_VARIABLES, _MONATOMIC: _GAS_VARIABLES, _WATER: ("depth", "velocity")}
_BUMP = "0.5*sin(pi*x)^8"


def _file(description: str, system: str, final_time: float, boundary: str, data: str) -> str:
    return (
        f"# {description}\nfinal_time = {final_time}\n\n[system]\n{system}\n\n"
        f'[domain]\nends = [0, 1]\nboundary = "{boundary}"\n\n{data}\n'
    )


def _jump(
    description: str,
    system: str,
    left: Sequence[float],
    right: Sequence[float],
    x: float,
    t: float,
    boundary: str = "open",
) -> str:
    rows = zip(_VARIABLES[system], left, right, strict=True)
    lines = ["[initial]", f"edges = [0, {x}, 1]", *(f"{name} = [{a}, {b}]" for name, a, b in rows)]
    return _file(description, system, t, boundary, "\n".join(lines))


def _stream(description: str, system: str, state: Sequence[float], t: float) -> str:
    rows = zip(_VARIABLES[system], state, strict=True)
    lines = ["[initial]", "edges = [0, 1]", *(f"{name} = [{value}]" for name, value in rows)]
    return _file(description, system, t, "wall", "\n".join(lines))


SYSTEM_FILES = {
    "euler": {
        "euler_sod": _jump(
            "Sod's shock tube: a fan, a contact and a shock.",
            _AIR, (1, 0, 1), (0.125, 0, 0.1), 0.5, 0.2,
        ),
        "euler_sod_leftward": _jump(
            "Its mirror image: the shock runs left.",
            _AIR, (0.125, 0, 0.1), (1, 0, 1), 0.5, 0.2,
        ),
        "euler_sonic_sod": _jump(
            "Toro's modified Sod problem: the fan holds a sonic point; it tests the entropy fix.",
            _AIR, (1, 0.75, 1), (0.125, 0, 0.1), 0.3, 0.2,
        ),
        "euler_lax": _jump(
            "Lax's shock tube, with a strong contact.",
            _AIR, (0.445, 0.698, 3.528), (0.5, 0, 0.571), 0.5, 0.14,
        ),
        "euler_two_fans": _jump(
            "Toro's 123 problem: two fans leave nearly a vacuum; it tests positivity.",
            _AIR, (1, -2, 0.4), (1, 2, 0.4), 0.5, 0.15,
        ),
        "euler_blast": _jump(
            "Toro's blast wave: a pressure ratio of 100,000 drives a thin, dense shell.",
            _AIR, (1, 0, 1000), (1, 0, 0.01), 0.56, 0.012,
        ),
        "euler_two_shocks": _jump(
            "Toro's collision of two strong shocks; the left one is slow.",
            _AIR, (5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.095), 0.4, 0.035,
        ),
        "euler_cold_collision": _jump(
            "Cold streams collide at Mach 85, and are compressed sixfold.",
            _AIR, (1, 1, 0.0001), (1, -1, 0.0001), 0.5, 0.97,
        ),
        "euler_thin_stream": _jump(
            "A thin stream at Mach 4 hits cold gas 70 times denser; it tests the wave speeds.",
            _AIR, (1, 4.75, 1), (70, 0, 4), 0.5, 0.3,
        ),
        "euler_standing_contact": _jump(
            "Toro's contact at rest, which some fluxes keep exactly.",
            _AIR, (1.4, 0, 1), (1, 0, 1), 0.5, 0.3,
        ),
        "euler_moving_contact": _jump(
            "Toro's contact, made to run left, at constant velocity and pressure.",
            _AIR, (1.4, -0.5, 1), (1, -0.5, 1), 0.6, 0.33,
        ),
        "euler_vacuum": _jump(
            "Two streams part so fast that a vacuum opens between them.",
            _AIR, (1, -4, 0.4), (1, 4, 0.4), 0.5, 0.08,
        ),
        "euler_density_wave": _file(
            "A sine in the density drifts at constant pressure; it tests only advection.",
            _AIR, 0.4, "periodic",
            '[exact]\ndensity = "1 + 0.2*sin(2*pi*(x - t))"\nvelocity = "1"\npressure = "1"',
        ),
        "euler_simple_wave": _file(
            "A sound wave steepens, but does not break; it tests every term.",
            _AIR, 0.18, "periodic",
            "[simple_wave]\ndensity = 1\nvelocity = 0.3\npressure = 1\n"
            'amplitude = 0.25\ndirection = "right"',
        ),
        "euler_simple_wave_leftward": _file(
            "The same, running left in a leftward flow.",
            _AIR, 0.18, "periodic",
            "[simple_wave]\ndensity = 1\nvelocity = -0.3\npressure = 1\n"
            'amplitude = 0.25\ndirection = "left"',
        ),
    },
    "water": {
        "water_wet_dam_break": _jump(
            "A dam breaks over a wet bed: a fan and a bore.",
            _WATER, (1, 0), (0.4, 0), 0.5, 0.11,
        ),
        "water_dry_dam_break": _jump(
            "A dam breaks over a dry bed: one fan, out to the front.",
            _WATER, (1, 0), (0, 0), 0.4, 0.07,
        ),
        "water_transcritical_dam_break": _jump(
            "The bore runs left, and the fan holds a critical point; it tests the entropy fix.",
            _WATER, (0.02, 0), (1, 0), 0.55, 0.1,
        ),
        "water_two_fans": _jump(
            "Two fans leave shallow water between them; it tests positivity.",
            _WATER, (1, -4), (1, 4), 0.5, 0.055,
        ),
        "water_smooth_wave": _file(
            "A wave runs left and steepens, but does not break; it tests every term.",
            _WATER, 0.07, "periodic",
            '[simple_wave]\ndepth = 1\nvelocity = -0.5\namplitude = 0.25\ndirection = "left"',
        ),
        "water_lake_at_rest": _file(
            "Still water over a bump, where the pressure balances the bed's slope.",
            f'{_WATER}\nbed = "{_BUMP}"', 0.1, "periodic",
            f'[exact]\ndepth = "1 - {_BUMP}"\nvelocity = "0"',
        ),
    },
    "wall_euler": {
        "wall_euler_stream": _stream(
            "A stream hits the right wall, with a shock, and leaves the left one, with a fan.",
            _AIR, (1, 0.6, 1), 0.24,
        ),
        "wall_euler_stream_leftward": _stream(
            "Its mirror image: the shock is at the left wall.", _AIR, (1, -0.6, 1), 0.24,
        ),
        # Without the hot gas a vacuum would open at the right wall, and fail many correct schemes.
        "wall_euler_noh": _jump(
            "Planar Noh: cold gas hits the left wall; hot gas expands behind it.",
            _MONATOMIC, (1, -1, 1e-6), (0.5, 0, 1.5), 0.48, 0.2, "wall",
        ),
    },
    "wall_water": {
        "wall_water_stream": _stream(
            "A stream hits the right wall, with a bore, and leaves the left one, with a fan.",
            _WATER, (1, 1.5), 0.09,
        ),
        "wall_water_stream_leftward": _stream(
            "Its mirror image: the bore is at the left wall.", _WATER, (1, -1.5), 0.09,
        ),
    },
}  # fmt: skip
