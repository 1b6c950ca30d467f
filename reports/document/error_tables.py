"""The typeset convergence tables, and the table "cases" that describes each problem."""

import math
from collections.abc import Container, Iterable, Mapping

import pandas as pd

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.godunov_scheme import COURANT
from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver import Problem
from ...solver.model.arrays import all_digits
from ...solver.model.road import road_problem
from ...verification.harness.measures.norms import error_name
from ...verification.harness.studies.study import Row, Study
from ..names import (
    GODUNOV,
    NORM_LABELS,
    OUTSIDE_MARK,
    by_scheme,
    by_step_law,
    finest_studies,
    is_prescribed_step_law,
)
from .markup import Table
from .phrases import number


def describe_cases(studies: Iterable[Study]) -> list[Row]:
    """Return the rows of the table "cases".

    The built-in case "random" stands for many problems, and has no row.
    """
    by_case = {study.case.name: study for study in studies}
    return [
        {"case": name, **_describe_problem(study.case.problem), "caveat": study.caveat}
        for name, study in sorted(by_case.items())
        if not (study.case.built_in and name == "random")
    ]


def _describe_problem(problem: AnyProblem | SystemProblem) -> Row:
    """Return a problem's columns of "cases". Only a road has a speed law and a `rho_max`."""
    if isinstance(problem, SystemProblem):
        return _describe_system(problem)
    stated = problem if isinstance(problem, StatedProblem) else None
    is_a_road = isinstance(problem, Problem) or not problem.why_scheme_does_not_apply
    law = road_problem(problem).velocity if is_a_road else None
    return {
        "law": law.description if law else "",
        "rho_max": float(law.rho_max) if law else math.nan,
        "final_time": float(problem.final_time),
        "mass": float(problem.initial.mass),
        "total_variation": float(problem.initial.total_variation),
        "caveat": problem.caveat,
        "fingerprint": problem.fingerprint,
        "flux": problem.flux.description,
        "boundary": problem.boundary,
        "left": float(problem.domain[0]),
        "right": float(problem.domain[1]),
        "viscosity": problem.viscosity,
        "source": stated.source.description if stated else "",
        "exact": stated.exact.description if stated else "",
        "manufactured": bool(stated and stated.manufactured),
        "system": "",
        "parameter": "",
    }


def _describe_system(problem: SystemProblem) -> Row:
    """Return a system's columns of "cases". Its mass and TV are those of the density or depth."""
    system, density = problem.system, problem.initial.profiles[0]
    return {
        "law": "",
        "final_time": float(problem.final_time),
        "mass": float(density.mass),
        "total_variation": float(density.total_variation),
        "caveat": problem.caveat,
        "fingerprint": problem.fingerprint,
        "boundary": problem.boundary,
        "left": float(problem.domain[0]),
        "right": float(problem.domain[1]),
        "exact": problem.exact.description if problem.exact else "",
        "manufactured": bool(getattr(problem, "manufactured", False)),
        "system": system.name,
        "parameter": f"{system.symbol} = {all_digits(getattr(system, system.parameter))}",
    }


def norm_table(label: str, norms: pd.DataFrame) -> Table:
    """Return the convergence table of a user's solver on one case, as it would go into a paper.

    Each mesh has a row. A scalar law has an error and an order in each norm that was measured, and
    a system has them in L¹ for each component.
    """
    measured = [norm for norm in NORM_LABELS if norm == "l1" or norms[norm].notna().any()]
    components = dict(list(norms.groupby("component", sort=False)))
    header, spans = ["cells"], []
    if "" in components:
        columns = [(norms, norm) for norm in measured]
        for norm in measured:
            header += [f"{NORM_LABELS[norm]} error", f"{NORM_LABELS[norm]} order"]
    else:
        columns = [(part, "l1") for part in components.values()]
        header += ["error", "order"] * len(components)
        spans = [("", 1), *((name, 2) for name in components)]
    rows = [[f"{n:.0f}"] for n in next(iter(components.values()))["n_cells"]]
    for part, norm in columns:
        for row, level in zip(rows, part.iloc, strict=True):
            row += [number(level[norm], ".3e"), number(level[f"{norm}_order"], ".2f")]
    caption = _norm_caption(label, norms, is_smooth=len(measured) > 1)
    return Table(caption, header, rows, 0, tuple(spans))


def _norm_caption(label: str, norms: pd.DataFrame, is_smooth: bool) -> str:
    """Return the caption of a `norm_table`. It gives the declared order only where that applies."""
    first = norms.iloc[0]
    caption = f"Case {label}: the {error_name(norms['values'])} at the final time"
    if is_smooth and not first["component"]:
        caption += ", and the same in L² and L∞"
    caption += f", in runs with {first['n_times']} output times." if first["n_times"] > 2 else "."
    if is_smooth and pd.notna(first["declared_order"]):
        caption += f" Order {first['declared_order']:g} is declared."
    return caption


def order_text(row: pd.Series) -> str:
    """Return the fitted order of a row of "orders", or a word such as "stalled" if it has none."""
    return number(row["order"], ".2f") if row["convergence"] == "converging" else row["convergence"]


def error_tables(
    label: str, levels: pd.DataFrame, godunov: pd.DataFrame | None = None
) -> list[Table]:
    """Return one case's tables of the L¹ error and its order by N and θ, one for each step law.

    The first also shows the case's rows of the table "godunov", if there are any.
    """
    tables: list[Table] = []
    for law, rows in by_step_law(levels).items():
        rows = rows.drop_duplicates(["scheme", "n_cells"]).set_index("n_cells")
        steps, schemes = rows.groupby("n_cells")["n_steps"].first(), by_scheme(rows)
        if godunov is not None and len(godunov) and not tables:
            schemes[GODUNOV] = godunov.drop_duplicates("n_cells").set_index("n_cells")
        sizes = ["N", "M"] if steps.notna().any() else ["N"]
        body = []
        for n_cells, n_steps in steps.items():
            cells = [str(n_cells), number(n_steps, ".0f")][: len(sizes)]
            for part in schemes.values():
                error, order = (part[name].get(n_cells, math.nan) for name in ("error", "order"))
                cells += [number(error, ".3e"), number(order, ".2f")]
            body.append(cells)
        caption = (
            f"Case {label}, {_step_law_phrase(law)}: the {error_name(rows['error_kind'])} at T, "
            "and its order from the level before. "
            f"Reference: {' and '.join(rows['reference'].unique())}, "
            f"with an error of at most {rows['reference_bound'].max():.1e}."
        )
        for note, noted in rows[rows["note"] != ""].groupby("note"):
            caption += f" At N = {', '.join(map(str, noted.index.unique()))} {note}."
        caption += _footnotes([label], schemes)
        spans = (("", len(sizes)), *((name, 2) for name in schemes))
        header = [*sizes, *["error", "order"] * len(schemes)]
        tables.append(Table(caption, header, body, 0, spans))
    return tables


def order_tables(
    orders: pd.DataFrame, labels: Mapping[str, str], godunov: pd.DataFrame | None = None
) -> list[Table]:
    """Return tables of the finest error and the fitted order by case and θ.

    Each has one step law and one kind of error. Those of the first law also show "godunov".
    """
    tables: list[Table] = []
    for i, (law, of_law) in enumerate(by_step_law(finest_studies(orders)).items()):
        for kind, rows in of_law.groupby("error_kind"):
            schemes = by_scheme(rows)
            if godunov is not None and i == 0:
                finest = godunov.drop_duplicates("case", keep="last")
                schemes[GODUNOV] = finest.assign(order=finest["fitted_order"])
            keys = sorted(set(zip(rows["case"], rows["n_cells"], strict=True)))
            body = [[labels[case], str(n_cells)] for case, n_cells in keys]
            for part in schemes.values():
                by_key = {(row["case"], row["n_cells"]): row for row in part.iloc}
                for cells, row in zip(body, map(by_key.get, keys), strict=True):
                    cells += (
                        ["–"] * 2 if row is None else [number(row["error"], ".2e"), order_text(row)]
                    )
            caption = (
                f"The {error_name(kind)} at T on the finest level, and the fitted order, "
                f"{_step_law_phrase(law)}.{_footnotes((row[0] for row in body), schemes)}"
            )
            spans = (("", 2), *((name, 2) for name in schemes))
            header = ["case", "N", *["error", "order"] * len(schemes)]
            tables.append(Table(caption, header, body, 1, spans))
    return tables


def _step_law_phrase(law: str) -> str:
    """Return the words for a step law in a caption, such as "with τ ∝ ℓ^1.5"."""
    return f"with {law}" if is_prescribed_step_law(law) else f"with {law} time steps"


def _footnotes(labels: Iterable[str], schemes: Container[str]) -> str:
    """Return the sentences that explain Godunov's columns and †, where a table has them."""
    text = ""
    if GODUNOV in schemes:
        text += (
            f" Godunov's scheme takes N equal cells, and its own steps at Courant number {COURANT}."
            " On the whole line its mesh has margins that shrink with N, which raises its order."
        )
    if any(label.endswith(OUTSIDE_MARK) for label in labels):
        text += f" {OUTSIDE_MARK} Outside the paper's assumptions."
    return text
