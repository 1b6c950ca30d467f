"""The convergence tables as people read them, and the table that describes the cases."""

import math
from collections.abc import Iterable, Mapping

import pandas as pd

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver import Problem
from ...verification.harness.studies.study import Row, Study
from ..names import (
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
    """The rows of the table "cases". The case "random" stands for many problems, and has none."""
    cases = {s.case.name: s.case for s in studies}
    return [
        {"case": name, **_describe(case.problem)}
        for name, case in sorted(cases.items())
        if not (case.built_in and name == "random")
    ]


def _describe(problem: AnyProblem | SystemProblem) -> Row:
    """Only the paper's problems have a speed law and a largest density."""
    if isinstance(problem, SystemProblem):
        return _describe_a_system(problem)
    stated = problem if isinstance(problem, StatedProblem) else None
    law = problem.velocity if isinstance(problem, Problem) else None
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


def _describe_a_system(problem: SystemProblem) -> Row:
    system, fluid = problem.system, problem.initial.profiles[0]
    return {
        "law": "",
        "final_time": float(problem.final_time),
        "mass": float(fluid.mass),
        "total_variation": float(fluid.total_variation),
        "caveat": problem.caveat,
        "fingerprint": problem.fingerprint,
        "boundary": problem.boundary,
        "left": float(problem.domain[0]),
        "right": float(problem.domain[1]),
        "exact": problem.exact.description if problem.exact else "",
        "manufactured": bool(getattr(problem, "manufactured", False)),
        "system": system.name,
        "parameter": f"{system.symbol} = {getattr(system, system.parameter):g}",
    }


def norm_table(label: str, norms: pd.DataFrame) -> Table:
    """One case of a user's solver, as it goes into a paper: cells, error and order by level. A
    scalar has a pair of columns for each norm, and a system one for each component, in L¹."""
    shown = [norm for norm in NORM_LABELS if norm == "l1" or norms[norm].notna().any()]
    parts = dict(list(norms.groupby("component", sort=False)))
    header, rows = ["cells"], [[f"{n:.0f}"] for n in next(iter(parts.values()))["n_cells"]]
    for component, part in parts.items():
        for norm in ["l1"] if component else shown:
            header += [
                what if component else f"{NORM_LABELS[norm]} {what}" for what in ("error", "order")
            ]
            for row, level in zip(rows, part.iloc, strict=True):
                row += [number(level[norm], ".3e"), number(level[f"{norm}_order"], ".2f")]
    values = "point values" if norms["values"].iloc[0] == "points" else "cell averages"
    caption = (
        f"Case {label}: {'' if '' in parts else 'L¹ '}errors of the {values} at the final time"
    )
    stops = norms["n_times"].iloc[0]
    caption += f", in runs with {stops} output times." if stops > 2 else "."
    if pd.notna(declared := norms["declared_order"].iloc[0]) and len(shown) > 1:
        caption += f" Order {declared:g} is declared."
    spans = () if "" in parts else (("", 1), *((name, 2) for name in parts))
    return Table(caption, header, rows, 0, spans)


def order_text(row: pd.Series) -> str:
    """A row of "orders": the fitted order, or the word that stands in for it."""
    return f"{row['order']:.2f}" if row["convergence"] == "converging" else row["convergence"]


def error_tables(label: str, levels: pd.DataFrame) -> list[Table]:
    """For one case, a table for each step law: the error and the order by N and scheme."""
    tables = []
    for law, rows in by_step_law(levels).items():
        rows = rows.drop_duplicates(["scheme", "n_cells"]).set_index("n_cells")
        steps, schemes = rows.groupby("n_cells")["n_steps"].first(), by_scheme(rows)
        sizes = ["N", "M"] if steps.notna().any() else ["N"]
        body = []
        for n_cells, n_steps in steps.items():
            cells = [str(n_cells), number(n_steps, ".0f")][: len(sizes)]
            for part in schemes.values():
                error, order = (part[name].get(n_cells, math.nan) for name in ("error", "order"))
                cells += [number(error, ".3e"), number(order, ".2f")]
            body.append(cells)
        caption = (
            f"Case {label}, {_steps(law)}: the L¹ error at T, and its order from the level before. "
            f"Reference: {' and '.join(rows['reference'].unique())}, itself within "
            f"{rows['reference_bound'].max():.1e}."
        )
        for note, noted in rows[rows["note"] != ""].groupby("note"):
            caption += f" At N = {', '.join(map(str, noted.index.unique()))} {note}."
        spans = (("", len(sizes)), *((name, 2) for name in schemes))
        header = [*sizes, *["error", "order"] * len(schemes)]
        tables.append(Table(caption + _outside([label]), header, body, 0, spans))
    return tables


def order_tables(orders: pd.DataFrame, labels: Mapping[str, str]) -> list[Table]:
    """A table for each step law: the finest error and the fitted order by case and scheme."""
    tables = []
    for law, rows in by_step_law(finest_studies(orders)).items():
        schemes = {
            name: part.set_index(["case", "n_cells"]) for name, part in by_scheme(rows).items()
        }
        body = []
        for key in sorted(set(zip(rows["case"], rows["n_cells"], strict=True))):
            cells = [labels[key[0]], str(key[1])]
            for part in schemes.values():
                row = part.loc[key] if key in part.index else None
                cells += (
                    ["–"] * 2 if row is None else [number(row["error"], ".2e"), order_text(row)]
                )
            body.append(cells)
        caption = f"The L¹ error at T on the finest level, and the fitted order, {_steps(law)}."
        spans = (("", 2), *((name, 2) for name in schemes))
        header = ["case", "N", *["error", "order"] * len(schemes)]
        tables.append(Table(caption + _outside(row[0] for row in body), header, body, 1, spans))
    return tables


def _steps(law: str) -> str:
    return f"with {law}" if is_prescribed_step_law(law) else f"with {law} time steps"


def _outside(labels: Iterable[str]) -> str:
    marked = any(label.endswith(OUTSIDE_MARK) for label in labels)
    return f" {OUTSIDE_MARK} Outside the paper's assumptions." if marked else ""
