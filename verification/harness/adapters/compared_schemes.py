"""The schemes of a comparison: their adapters, their parameters and their distinct labels."""

import itertools
import math
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ....reference.scalar.godunov_scheme import godunov_snapshots
from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import InputError
from ....solver.model.arrays import Array, finite_number
from .adapter import Unsupported
from .particles import Particles
from .scheme_file import load_scheme
from .schemes import Solver, as_solver

Scheme = str | Callable[..., object]  # a built-in name, FILE.py:FUNCTION, or what `verify` takes
Schemes = Scheme | Iterable[Scheme] | Mapping[str, Scheme]
Numbers = float | Iterable[float]

SYMBOLS = {"theta": "θ", "alpha": "α", "courant": "C"}
MAX_ALPHA = 10  # beyond it, no two meshes can both be afforded


def _godunov(problem: AnyProblem, n_cells: int, times: list[float]) -> list[tuple[Array, Array]]:
    """Run Godunov's scheme as a user's solver is run. It declines what it cannot solve."""
    try:
        return godunov_snapshots(problem, n_cells, times)
    except InputError as error:
        raise Unsupported(str(error)) from None


FTL, GODUNOV = Particles(theta=0.0), Solver("godunov", _godunov)
BUILT_IN: dict[str, Solver | Particles] = {"ftl": FTL, "godunov": GODUNOV}


@dataclass(frozen=True)
class ComparedScheme:
    """A scheme with one choice of its parameters.

    name      the name of the scheme, which all its choices of parameters share
    label     the name, with the parameters that vary in the comparison
    built_in  whether it is the paper's scheme or Godunov's
    """

    name: str
    label: str
    adapter: Solver | Particles
    built_in: bool

    @property
    def parameters(self) -> dict[str, float]:
        """θ, and the exponent α and the Courant number of the step law; NaN where it has none."""
        if not isinstance(self.adapter, Particles):
            return dict.fromkeys(SYMBOLS, math.nan)
        theta, law = self.adapter.theta, self.adapter.law
        return {"theta": float(theta), "alpha": float(law.alpha), "courant": float(law.courant)}


def compared_schemes(
    schemes: Schemes,
    theta: Numbers | None,
    alpha: Numbers | None,
    courant: Numbers | None,
    timeout: float,
) -> list[ComparedScheme]:
    """Return each scheme with each combination of the parameters that apply to it.

    θ applies to the paper's scheme, and α and the Courant number to every particle scheme. Where
    one is None, the scheme keeps its own. `timeout` limits the import of a user's file.
    """
    thetas, alphas = _values(theta, "theta", most=1), _values(alpha, "alpha", most=MAX_ALPHA)
    courants = _values(courant, "courant", positive=True)
    adapters = _named_adapters(schemes, timeout)
    if thetas and not any(adapter is FTL for adapter in adapters.values()):
        raise InputError("theta is for the paper's scheme: add the scheme ftl, or leave theta out")
    if (alphas or courants) and not any(isinstance(a, Particles) for a in adapters.values()):
        raise InputError(
            "alpha and courant set the time step of a particle scheme, and these schemes choose "
            "their own: add the scheme ftl, or leave them out"
        )

    compared: list[ComparedScheme] = []
    for name, adapter in adapters.items():
        if isinstance(adapter, Particles):
            its_thetas = thetas if adapter is FTL else []
            compared += _variants(name, adapter, theta=its_thetas, alpha=alphas, courant=courants)
        else:
            compared.append(ComparedScheme(name, name, adapter, built_in=adapter is GODUNOV))
    return compared


def _variants(name: str, adapter: Particles, **choices: list[float]) -> Iterator[ComparedScheme]:
    """Yield a particle scheme with each combination of the values of θ, α and the Courant number.

    A parameter without values stays as the adapter has it.
    """
    given = {key: values for key, values in choices.items() if values}
    for values in itertools.product(*given.values()):
        chosen = dict(zip(given, values, strict=True))
        varied = {key: value for key, value in chosen.items() if len(given[key]) > 1}
        label = f"{name}, {describe_parameters(varied)}" if varied else name
        law = replace(
            adapter.law,
            alpha=chosen.get("alpha", adapter.law.alpha),
            courant=chosen.get("courant", adapter.law.courant),
        )
        variant = replace(adapter, theta=chosen.get("theta", adapter.theta), law=law)
        yield ComparedScheme(name, label, variant, built_in=adapter is FTL)


def describe_parameters(parameters: Mapping[str, float]) -> str:
    """Return a text such as "θ = 0, C = 0.5", in which different numbers have different digits."""
    return ", ".join(
        f"{SYMBOLS[key]} = {str(float(value)).removesuffix('.0')}"
        for key, value in parameters.items()
        if not math.isnan(value)
    )


def as_list(given: object, name: str) -> list[object]:
    """Return an argument that may be one value or several as a list, which must not be empty."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty: give at least one value, or leave it out")
    return values


def _values(
    given: Numbers | None, name: str, *, most: float = math.inf, positive: bool = False
) -> list[float]:
    """Return the distinct values of a parameter in the order given; none if it is None."""
    if given is None:
        return []
    values = [finite_number(value, name, positive=positive) for value in as_list(given, name)]
    for value in values:
        if not 0 <= value <= most:
            raise InputError(f"{name} must lie between 0 and {most:g}, not {value:g}")
    return list(dict.fromkeys(values))


def _named_adapters(schemes: Schemes, timeout: float) -> dict[str, Solver | Particles]:
    """Return the adapters by distinct names. A scheme that is listed twice counts once."""
    listed = as_list(schemes, "schemes")
    if isinstance(schemes, Mapping):
        return {str(name): _adapter(scheme, timeout) for name, scheme in schemes.items()}
    distinct = list({s if isinstance(s, str) else id(s): s for s in listed}.values())
    adapters = [_adapter(scheme, timeout) for scheme in distinct]
    names = _distinct_names(list(map(_possible_names, distinct, adapters)))
    return dict(zip(names, adapters, strict=True))


def _distinct_names(candidates: list[list[str]]) -> list[str]:
    """Give each scheme the first of its possible names that no other has, or else a number.

    The built-in names are kept for the built-in schemes, which have no other.
    """
    counts = Counter([*BUILT_IN, *(name for names in candidates for name in set(names))])
    chosen: list[str] = []
    for names in candidates:
        unique = names if len(names) == 1 else [name for name in names if counts[name] == 1]
        numbered = (f"{names[0]}_{k}" for k in itertools.count(1))
        unused = (name for name in numbered if name not in chosen and name not in counts)
        chosen.append(unique[0] if unique else next(unused))
    return chosen


def _possible_names(scheme: object, adapter: Solver | Particles) -> list[str]:
    """Return the names that a scheme may go by, from the shortest to the most specific."""
    if not isinstance(scheme, str):
        module = str(getattr(scheme, "__module__", "")).strip("_")
        return [adapter.name, f"{module}:{adapter.name}"]
    if scheme in BUILT_IN:
        return [scheme]
    place, _, function = scheme.rpartition(":")
    file = Path(place.removesuffix(".py"))
    short = [f"{file.name}:{function}", f"{Path(file.parent.name, file.name)}:{function}"]
    return [function, *short, scheme]


def _adapter(scheme: object, timeout: float) -> Solver | Particles:
    """Return the adapter of a built-in name, of FILE.py:FUNCTION, or of a function."""
    if isinstance(scheme, str) and scheme in BUILT_IN:
        return BUILT_IN[scheme]
    if isinstance(scheme, str) and ":" in scheme:
        return load_scheme(scheme, timeout)
    if callable(scheme):
        return as_solver(scheme)
    raise InputError(
        f"a scheme is ftl, godunov, FILE.py:FUNCTION or a function, not {reprlib.repr(scheme)}"
    )
