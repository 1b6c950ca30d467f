"""The labels and the order of cases, schemes and step laws in files, tables and figures.

A step law is the rule that ties the θ-scheme's time step τ to its cell mass ℓ, such as τ ∝ ℓ^1.5.
"""

import hashlib
import math
import re

import pandas as pd

from ..verification.harness.adapters.step_laws import THREE_HALVES, StepLaw

MAX_NAME_LENGTH = 40  # characters of a name in a file name, a label or a narrow column
OUTSIDE_MARK = "†"  # marks a case outside the paper's assumptions
NORM_LABELS = {"l1": "L¹", "l2": "L²", "linf": "L∞"}  # by their columns in the table "norms"
# The exponent in a text such as "τ ∝ ℓ^1.5", which each output format sets as a superscript.
EXPONENT = re.compile(r"(?<=ℓ)\^(\d+(?:\.\d+)?|p)")
# A subscript or a superscript in a check's statement: x_i, R^{m+1}, [v]_Lip.
SCRIPT = re.compile(r"(?<=\S)([_^])(?:\{([^}]*)\}|(Lip|\w))")
GODUNOV = "Godunov"  # the label of Godunov's scheme, beside those of the particle schemes


def is_of_user_solver(table: pd.DataFrame) -> pd.Series:
    """Return which rows of a results table are about a user's solver or files.

    Such rows have no θ. Neither have those of the solvers with which the harness tests itself,
    which are recognised by their setting, nor those of a variant of the particle scheme.
    """
    of_harness = table["setting"].str.match("(fault|control)$|trials")
    return table["theta"].isna() & ~of_harness & ~is_of_user_step(table)


def is_of_user_step(table: pd.DataFrame) -> pd.Series:
    """Return which rows of a results table are about a user's `particle_scheme`."""
    if "declared_courant" not in table:
        return pd.Series(False, table.index)
    return table["declared_courant"].notna()


def is_of_variant(table: pd.DataFrame) -> pd.Series:
    """Return which rows are about a user's step that is not declared to be the paper's."""
    return is_of_user_step(table) & table["theta"].isna()


def slug(name: str) -> str:
    """Return a form of `name` that is safe in a file name or a link.

    A name that had to be changed gets a hash appended, so that different names give different
    files, even where the file system ignores case.
    """
    plain = re.sub(r"[^a-z0-9_-]+", "_", name.lower())[:MAX_NAME_LENGTH]
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
    return name if plain == name else f"{plain.strip('_')}-{digest}"


def shorten(name: str) -> str:
    """Return `name`, with its middle cut out if it has over MAX_NAME_LENGTH characters."""
    half = MAX_NAME_LENGTH // 2
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:half]}…{name[1 - half :]}"


def case_labels(checks: pd.DataFrame) -> dict[str, str]:
    """Return the label of each case, marked † if it is outside the paper's assumptions.

    Only a particle scheme's cases are marked: those assumptions do not concern a user's solver.
    """
    outside = ((checks["caveat"] != "") & ~is_of_user_solver(checks)).groupby(checks["case"]).any()
    return {
        case: f"{shorten(case)} {OUTSIDE_MARK}" if is_outside else shorten(case)
        for case, is_outside in outside.items()
    }


def scheme_label(scheme: str, theta: float) -> str:
    """Return "θ = …" for the θ-scheme, and the solver's name for any other."""
    return shorten(scheme) if math.isnan(theta) else f"θ = {theta:g}"


def by_scheme(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a table by scheme, in order of increasing θ. The keys are the schemes' labels."""
    parts = table.groupby(["theta", "scheme"], dropna=False)
    return {scheme_label(scheme, theta): rows for (theta, scheme), rows in parts}


def is_prescribed_step_law(label: str) -> bool:
    """Return whether a `step_law` label is one of ours. A user's solver chooses its own steps."""
    return StepLaw.from_label(label) is not None


def fixed_courant(label: str) -> float | None:
    """Return the Courant number of a step law with τ ∝ ℓ, and None for any other."""
    law = StepLaw.from_label(label)
    return law.courant if law and not law.vanishes else None


def by_step_law(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a table by step law.

    The suite's main law τ ∝ ℓ^1.5 comes first, then the others with τ/ℓ → 0, and then those with τ
    ∝ ℓ by increasing Courant number.
    """

    def rank(law: str) -> tuple[bool, float, str]:
        return law != THREE_HALVES.label, fixed_courant(law) or 0, law

    parts = dict(list(table.groupby("step_law")))
    return {law: parts[law] for law in sorted(parts, key=rank)}


def first_component(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of each case's first component: for a system, its density or depth."""
    return table[table["component"] == table.groupby("case")["component"].transform("first")]


def finest_studies(orders: pd.DataFrame) -> pd.DataFrame:
    """Return the row of "orders" with the finest mesh, for each case, scheme and step law."""
    longest = orders.sort_values("n_cells", kind="stable")
    return longest.drop_duplicates(["case", "scheme", "step_law"], keep="last").sort_index()
