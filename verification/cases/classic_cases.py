"""The classic scalar test problems, each as the text of a problem file that cites its source.

The flux and the kind of data are the source's; states, positions and times may be ours. A jump that
is described as on a cell edge is so for every mesh of 100·2ᵏ cells, and the other jumps are so for
none. At an open boundary waves only leave, so copying the last cell into the ghost cells is right.
"""

_JIANG_SHU = "Jiang and Shu, J. Comput. Phys. 126 (1996)"
_QIU_SHU_2004 = "Qiu and Shu, J. Comput. Phys. 193 (2004)"
_LEVEQUE = "LeVeque, Finite Volume Methods for Hyperbolic Problems (2002)"
_TRAFFIC = "Lighthill and Whitham, Proc. R. Soc. A 229 (1955); Richards, Oper. Res. 4 (1956)"
_KURGANOV = "Kurganov, Petrova and Popov, SIAM J. Sci. Comput. 29 (2007)"

_BURGERS = "u^2/2"
_KURGANOV_FLUX = "u*(1 - u)/4 if u < 0.5 else u^2/2 - u/2 + 3/16"

_TEMPLATE = """\
# {description}
# Source: {source}
final_time = {final_time}

[flux]
formula = "{flux}"

[domain]
ends = {ends}
boundary = "{boundary}"

[initial]
{initial}
"""


def _periodic_wave_file(
    description: str, source: str, flux: str, formula: str, ends: list[float], final_time: float
) -> str:
    """Return the text of a problem file with smooth periodic data, given by `formula`."""
    return _TEMPLATE.format(**locals(), boundary="periodic", initial=f'formula = "{formula}"')


def _piecewise_constant_file(
    description: str,
    source: str,
    flux: str,
    edges: list[float],
    values: list[float],
    final_time: float,
    boundary: str = "open",
) -> str:
    """Return the text of a problem file whose data are values[i] on [edges[i], edges[i+1])."""
    initial = f"edges = {edges}\nvalues = {values}"
    return _TEMPLATE.format(**locals(), ends=[edges[0], edges[-1]])


CLASSIC_FILES = {
    "advection_sine": _periodic_wave_file(
        "A sine carried at speed 1; smooth.", _JIANG_SHU,
        flux="u", formula="sin(pi*x)", ends=[-1, 1], final_time=0.7,
    ),
    "advection_square": _piecewise_constant_file(
        "A square crosses the periodic boundary; one jump starts on a cell edge.", _LEVEQUE,
        flux="u", edges=[-1, 0.2, 0.693, 1], values=[0, 1, 0], final_time=0.9, boundary="periodic",
    ),
    "advection_outflow": _piecewise_constant_file(
        "A square that leaves through the left end; one jump starts on a cell edge.", _LEVEQUE,
        flux="-0.75*u", edges=[-1, -0.4, 0.087, 1], values=[0.2, 1, 0.2], final_time=1.1,
    ),
    "advection_leftward": _periodic_wave_file(
        "A sine carried to the left, where a limiter may differ; smooth.", _JIANG_SHU,
        flux="-u", formula="sin(pi*x)", ends=[-1, 1], final_time=0.7,
    ),
    "burgers_sine": _periodic_wave_file(
        "Burgers: a sine halfway to breaking; smooth.", _QIU_SHU_2004,
        flux=_BURGERS, formula="0.5 + sin(pi*x)", ends=[0, 2], final_time=0.159,
    ),
    "burgers_sine_broken": _periodic_wave_file(
        "Burgers: a sine after it has broken into a moving shock.", _QIU_SHU_2004,
        flux=_BURGERS, formula="0.5 + sin(pi*x)", ends=[0, 2], final_time=0.477,
    ),
    "burgers_shock": _piecewise_constant_file(
        "Burgers: a moving shock that starts on a cell edge.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, -0.2, 1], values=[1.2, 0.4], final_time=0.53,
    ),
    "burgers_leftward": _piecewise_constant_file(
        "Burgers: a shock that moves left, from a cell edge.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, 0.2, 1], values=[-0.4, -1.2], final_time=0.53,
    ),
    "burgers_standing_shock": _piecewise_constant_file(
        "Burgers: a shock at rest inside a cell.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, 0.013, 1], values=[1, -1], final_time=0.5,
    ),
    "burgers_transonic_fan": _piecewise_constant_file(
        "Burgers: a fan through speed 0, from a cell edge; it needs an entropy fix.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, -0.1, 1], values=[-0.5, 1], final_time=0.4,
    ),
    "burgers_collision": _piecewise_constant_file(
        "Burgers: two shocks that meet and merge; one starts on a cell edge.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, -0.3, 0.213, 1], values=[1.5, 0.5, -1], final_time=0.7,
    ),
    "burgers_outflow": _piecewise_constant_file(
        "Burgers: a shock, then a fan from a cell edge, leave through the right end.", _LEVEQUE,
        flux=_BURGERS, edges=[-1, -0.2, 0.413, 1], values=[0.5, 1.5, 0.5], final_time=1,
    ),
    "green_light": _piecewise_constant_file(
        "Traffic: a queue starts at a green light, which stands on a cell edge.", _TRAFFIC,
        flux="u*(1 - u)", edges=[-1, 0, 1], values=[1, 0], final_time=0.3,
    ),
    "red_light": _piecewise_constant_file(
        "Traffic: the tail of a queue moves back from inside a cell.", _TRAFFIC,
        flux="u*(1 - u)", edges=[-1, 0.153, 1], values=[0.4, 1], final_time=0.8,
    ),
    "light_traffic": _piecewise_constant_file(
        "Traffic: a weak platoon on a ring, whose tail starts at a cell edge.", _TRAFFIC,
        flux="u*(1 - u)", edges=[-1, -0.5, 0.113, 1], values=[0.18, 0.3, 0.18],
        final_time=1, boundary="periodic",
    ),
    "near_capacity": _piecewise_constant_file(
        "Traffic: a weak fan through speed 0, from a cell edge.", _TRAFFIC,
        flux="u*(1 - u)", edges=[-1, 0, 1], values=[0.58, 0.43], final_time=2,
    ),
    "dense_traffic": _periodic_wave_file(
        "Traffic: a sine breaks into a shock, which crosses the periodic boundary.", _TRAFFIC,
        flux="u*(1 - u)", formula="0.7 + 0.25*cos(pi*x)", ends=[-1, 1], final_time=1.5,
    ),
    "buckley_leverett": _piecewise_constant_file(
        "Water drives out oil: a fan that ends in a shock, from a cell edge.",
        "Buckley and Leverett, Trans. AIME 146 (1942)",
        flux="u^2/(u^2 + 0.5*(1 - u)^2)", edges=[-1, -0.3, 1], values=[1, 0], final_time=0.4,
    ),
    "kurganov_up": _piecewise_constant_file(
        "Non-convex, from 0 up to 1 inside a cell: a shock, then a fan.", _KURGANOV,
        flux=_KURGANOV_FLUX, edges=[-0.25, 0.25, 1.25], values=[0, 1], final_time=1,
    ),
    "kurganov_down": _piecewise_constant_file(
        "Non-convex, from 1 down to 0 inside a cell: a shock, then a fan.", _KURGANOV,
        flux=_KURGANOV_FLUX, edges=[-0.25, 0.25, 1.25], values=[1, 0], final_time=2,
    ),
    "qiu_shu": _piecewise_constant_file(
        "Non-convex, from 2 down to -2 on a cell edge: a shock, a fan and a shock.",
        "Qiu and Shu, SIAM J. Sci. Comput. 31 (2008)",
        flux="(u^2 - 1)*(u^2 - 4)/4", edges=[-2, 0, 2], values=[2, -2], final_time=1,
    ),
}  # fmt: skip
