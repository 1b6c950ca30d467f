"""The solvers in solvers/*.c, their declared properties, and the wrapper that compiles them."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ftlverify.solver import Euler, ScalarProblem
from ftlverify.verification import Unsupported, declare

SOURCES = Path(__file__).with_name("solvers")
CAN_COMPILE = os.name == "posix" and bool(shutil.which("gcc"))
CACHE = Path(tempfile.gettempdir()) / f"ftlverify-mutants-{os.getuid() if CAN_COMPILE else 0}"
CASES = ["advection_*", "burgers_*", "green_light", "red_light", "*_traffic", "near_capacity"]
GAS_CASES = [
    f"euler_{name}"
    for name in (
        "sod_leftward",
        "sonic_sod",
        "two_fans",
        "two_shocks",
        "simple_wave",
        "simple_wave_leftward",
    )
]
COMPILE = "gcc -O3 -march=native -ffp-contract=off -fwrapv -w -shared -fPIC -pipe"
N_ARRAYS = 8  # the cell averages, and the work arrays of harness.h
STEP_ALLOWANCE = 20  # times the steps that the original needs


@dataclass(frozen=True)
class Scheme:
    name: str
    courant: float  # as in its source; it only sets the cap on the steps
    order: int
    bounds: bool
    tv: bool
    is_gas: bool = False

    @property
    def source(self):
        return (SOURCES / f"{self.name}.c").read_text(encoding="utf-8")


SETS = {
    "tuning": (
        Scheme("muscl", courant=0.4, order=2, bounds=True, tv=True),
        Scheme("weno5", courant=0.6, order=3, bounds=False, tv=False),
        Scheme("godunov", courant=0.9, order=1, bounds=True, tv=True),
        Scheme("roe", courant=0.8, order=2, bounds=False, tv=False),
        Scheme("hancock", courant=0.8, order=2, bounds=False, tv=False),
        Scheme("upwind3", courant=0.9, order=3, bounds=False, tv=False),
        Scheme("central", courant=0.45, order=2, bounds=True, tv=True),
        Scheme("osher", courant=0.75, order=1, bounds=True, tv=True),
        Scheme("llf", courant=0.7, order=1, bounds=True, tv=True),
        Scheme("waves", courant=0.85, order=2, bounds=False, tv=False),
        Scheme("koren", courant=0.48, order=2, bounds=True, tv=True),
        Scheme("hlle", courant=0.95, order=1, bounds=True, tv=True),
        Scheme("albada", courant=0.6, order=2, bounds=False, tv=False),
        Scheme("fct", courant=0.65, order=2, bounds=True, tv=False),
        Scheme("umist", courant=0.5, order=2, bounds=True, tv=True),
    ),
    "tuning-2": (
        Scheme("force", courant=0.9, order=1, bounds=True, tv=True),
        Scheme("jinxin", courant=0.85, order=1, bounds=True, tv=True),
        Scheme("eno2", courant=0.55, order=2, bounds=False, tv=False),
        Scheme("harten", courant=0.8, order=2, bounds=True, tv=True),
        Scheme("kinetic", courant=0.85, order=1, bounds=True, tv=True),
        Scheme("musta", courant=0.8, order=1, bounds=False, tv=False),
        Scheme("cada", courant=0.7, order=3, bounds=False, tv=False),
        Scheme("waf", courant=0.9, order=2, bounds=True, tv=True),
        Scheme("glf", courant=0.75, order=1, bounds=True, tv=True),
        Scheme("tadmor", courant=1.0, order=2, bounds=False, tv=False),
        Scheme("davis", courant=0.7, order=2, bounds=False, tv=False),
        Scheme("weno3", courant=0.65, order=3, bounds=False, tv=False),
        Scheme("wenoz", courant=0.5, order=3, bounds=False, tv=False),
        Scheme("cweno", courant=0.45, order=3, bounds=False, tv=False),
        Scheme("mp5", courant=0.3, order=3, bounds=False, tv=False),
        Scheme("nt", courant=0.4, order=2, bounds=True, tv=True),
        Scheme("uno", courant=0.7, order=2, bounds=False, tv=False),
    ),
    "held-out": (
        Scheme("ppm", courant=0.8, order=2, bounds=False, tv=False),
        Scheme("murman", courant=0.92, order=1, bounds=True, tv=True),
        Scheme("eno3", courant=0.6, order=2, bounds=False, tv=False),
        Scheme("grp", courant=0.5, order=2, bounds=False, tv=False),
        Scheme("sweby", courant=0.66, order=2, bounds=True, tv=True),
        Scheme("engquist", courant=0.9, order=2, bounds=True, tv=True),
        Scheme("slic", courant=0.85, order=2, bounds=False, tv=False),
        Scheme("yee", courant=0.62, order=2, bounds=True, tv=True),
        Scheme("vanleer", courant=0.88, order=1, bounds=True, tv=True),
        Scheme("gforce", courant=0.82, order=1, bounds=True, tv=True),
        Scheme("rusanov", courant=1.6, order=1, bounds=True, tv=True),
        Scheme("fromm", courant=0.75, order=2, bounds=False, tv=False),
        Scheme("slip", courant=0.42, order=2, bounds=True, tv=True),
        Scheme("chakravarthy", courant=0.44, order=2, bounds=True, tv=True),
        Scheme("wenom", courant=0.9, order=3, bounds=False, tv=False),
    ),
    "euler": (Scheme("hllc", courant=0.45, order=2, bounds=True, tv=False, is_gas=True),),
}


class DoesNotCompile(Exception):
    pass


def digest(*texts):
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:24]


def library(source):
    """The path of the compiled source."""
    harness = (SOURCES / "harness.h").read_text(encoding="utf-8")
    path = CACHE / f"{digest(source, harness, COMPILE)}.so"
    if not path.exists():
        CACHE.mkdir(mode=0o700, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.part")
        command = [*COMPILE.split(), f"-I{SOURCES}", "-o", partial, "-x", "c", "-", "-lm"]
        done = subprocess.run(command, input=source, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise DoesNotCompile(done.stderr)
        partial.replace(path)
    return path


@cache
def _advance(source):
    # PyDLL holds the interpreter's lock, so threads cannot meet in the static variables.
    advance = ctypes.PyDLL(library(source)).guarded_advance
    real, integer, pointer = ctypes.c_double, ctypes.c_int, ctypes.c_void_p
    advance.argtypes = [pointer, ctypes.c_long, pointer, integer, *[real] * 3, integer, real, real]
    advance.restype = real
    return advance


def coefficients(problem):
    """a and b of the flux a u + b u², which may have a constant added."""
    if not isinstance(problem, ScalarProblem):
        raise Unsupported("the problem must have a domain")
    low, high = problem.state_range
    states = np.linspace(low, high, 17)
    values = problem.flux(states)
    # Speeds far apart give round coefficients, but a fitted flux holds only near the data.
    for left, right in ((0.0, 1.0), (low, high), (low, low + 1)):
        if left < right:
            slow, fast = map(float, problem.flux.speed(np.array([left, right])))
            b = (fast - slow) / (right - left) / 2
            a = slow - 2 * b * left
            size = abs(a) + 2 * abs(b) * np.abs(states).max()
            rest = values - (a + b * states) * states
            fits = np.ptp(rest) <= 1e-11 * (size * np.abs(states).max() + np.abs(values).max())
            if fits and (low < high or np.isclose(problem.flux.speed(low), a + 2 * b * low)):
                return a, b
    raise Unsupported("the flux must be a u + b u^2")


def gas_coefficients(problem):
    """γ, and a b that is not used."""
    is_gas = isinstance(getattr(problem, "system", None), Euler)
    if not is_gas or problem.has_a_source or problem.boundary == "given":
        raise Unsupported("the problem must be of a gas, with no source and no given boundaries")
    return problem.system.gamma, 0.0


def wrap(scheme, source, name):
    """Return the solver function for a C source, with the declared properties of its scheme."""

    def solver(problem, n_cells, times):
        a, b = (gas_coefficients if scheme.is_gas else coefficients)(problem)
        advance, periodic = _advance(source), problem.boundary == "periodic"
        edges, dx = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        margin = n_cells + 24
        data = problem.initial.averages(edges).T  # a cell's components lie side by side
        arrays = np.zeros((N_ARRAYS, n_cells + 2 * margin, *data.shape[1:]))
        u = arrays[0, margin:-margin]
        u[:] = data
        steps_left = ctypes.c_long(0)
        fixed = u.ctypes.data, arrays[0].size, ctypes.byref(steps_left), n_cells, dx, a, b
        clock = previous = 0.0
        for time in map(float, times):
            if time > previous and np.isfinite(u).all():
                needed = (time - previous) * problem.max_speed / (scheme.courant * dx) + 1
                steps_left.value += int(STEP_ALLOWANCE * needed)
                clock, previous = advance(*fixed, periodic, clock, time), time
                if steps_left.value < 0 and np.isfinite(u).all():
                    raise RuntimeError(f"too many steps on the way to t = {time:g}")
            yield edges, u.T.copy()

    solver.__name__ = solver.__qualname__ = name
    cases = GAS_CASES if scheme.is_gas else CASES
    return declare(order=scheme.order, bounds=scheme.bounds, tv=scheme.tv, cases=cases)(solver)
