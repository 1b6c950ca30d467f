"""How cases, schemes and step laws are named and ordered, in files, tables and figures."""

import hashlib
import math
import re

import pandas as pd

from ..verification.harness.adapters.step_laws import THREE_HALVES, StepLaw

MAX_NAME_LENGTH = 40  # characters of a name in a file name, a label or a narrow column
OUTSIDE_MARK = "†"  # marks a case outside the paper's assumptions
NORM_LABELS = {"l1": "L¹", "l2": "L²", "linf": "L∞"}  # by their columns in the table "norms"
EXPONENT = re.compile(r"(?<=ℓ)\^(\d+(?:\.\d+)?|p)")  # as in "τ ∝ ℓ^1.5", for each medium to raise


def is_of_user_solver(table: pd.DataFrame) -> pd.Series:
    """Which rows of any table are about a user's solver or files."""
    of_harness = table["setting"].str.match("(fault|control)$|trials")
    return table["theta"].isna() & ~of_harness


def slug(name: str) -> str:
    """Safe in a file name or a link, and different for different names, even if only by case."""
    plain = re.sub(r"[^a-z0-9_-]+", "_", name.lower())[:MAX_NAME_LENGTH]
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
    return name if plain == name else f"{plain.strip('_')}-{digest}"


def shorten(name: str) -> str:
    half = MAX_NAME_LENGTH // 2
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:half]}…{name[1 - half :]}"


def case_labels(checks: pd.DataFrame) -> dict[str, str]:
    """The paper's assumptions matter for the paper's scheme alone."""
    outside = ((checks["caveat"] != "") & ~is_of_user_solver(checks)).groupby(checks["case"]).any()
    return {case: shorten(case) + f" {OUTSIDE_MARK}" * bool(flag) for case, flag in outside.items()}


def scheme_label(scheme: str, theta: float) -> str:
    return shorten(scheme) if math.isnan(theta) else f"θ = {theta:g}"


def by_scheme(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each scheme under its label, by rising θ."""
    parts = table.groupby(["theta", "scheme"], dropna=False)
    return {scheme_label(scheme, theta): rows for (theta, scheme), rows in parts}


def is_prescribed_step_law(label: str) -> bool:
    """Whether we chose the time steps of a row, which a user's solver does for itself."""
    return StepLaw.from_label(label) is not None


def fixed_courant(label: str) -> float | None:
    """Return the Courant number of a step law with τ ∝ ℓ, and None for any other."""
    law = StepLaw.from_label(label)
    return law.courant if law and not law.vanishes else None


def by_step_law(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The suite's main law first, then the others with τ/ℓ → 0, then by Courant number."""

    def rank(law: str) -> tuple[bool, float, str]:
        return law != THREE_HALVES.label, fixed_courant(law) or 0, law

    parts = dict(list(table.groupby("step_law")))
    return {law: parts[law] for law in sorted(parts, key=rank)}


def first_component(table: pd.DataFrame) -> pd.DataFrame:
    """Where a case has room for one series, a system is shown by its density or depth."""
    return table[table["component"] == table.groupby("case")["component"].transform("first")]


def finest_studies(orders: pd.DataFrame) -> pd.DataFrame:
    """Of ladders that differ only in their length, the longest."""
    longest = orders.sort_values("n_cells", kind="stable")
    return longest.drop_duplicates(["case", "scheme", "step_law"], keep="last").sort_index()
