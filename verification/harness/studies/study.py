"""A study is one independent task: a scheme on a case, and the checks that read its runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ....solver.model.tags import RING
from ...cases.case import Case
from ..adapters.adapter import (
    ANY_PROBLEM,
    FILES,
    PARTICLES,
    RUN_ERRORS,
    NoResult,
    SolverAdapter,
    Unsupported,
    describe_exception,
)
from ..adapters.particle_step import ParticlesCross, ParticleStep
from ..adapters.particles import OWN_KERNELS, THETA_SCHEME, Particles
from ..adapters.scheme_file import FileFunction
from ..execution.clock import set_fallback_result
from ..execution.shell import command_line
from ..execution.stopwatch import processor_time
from ..measures.domains import domain_of
from ..measures.measurement import Measurement, NothingAsserted, Skip, Undecided
from .internal_errors import REMEDY, InternalError, internal_error
from .registry import CHECKS, DIAGNOSES, REVIEWS, Check, Findings, ReviewRegistry, precedence

Row = dict[str, Any]
# Tables by name, and a table's columns by name. A table may be a DataFrame, and a single value may
# stand for a whole column.
Tables = dict[str, Any]
Columns = dict[str, Any]

NOT_PARTICLES = "this check applies only to the particle scheme"
RING_CAVEAT = "it is a ring road; the theorems are for the whole line"
NOTHING_ASSERTED = "nothing asserted"  # the kind of skip of a user's claim that made no assertion
BROKE_OFF = "the search for a cause broke off"
BY_COMPONENT = ("levels", "orders", "norms")  # like "checks", these have a column "component"
# These columns of "checks" come last, so that the others stay in their places.
NEWER_COLUMNS = ["cause", "skip_kind", "blocking", "place", "remedy", "observed", "component"]


def key_of(name: str, component: str) -> str:
    """Return the key of a result: the check's name, or "check:component" for a system."""
    return f"{name}:{component}" if component else name


def check_of(key: str) -> str:
    """Return the name of the check in a key."""
    return key.partition(":")[0]


@dataclass(frozen=True)
class Outcome:
    """What a study found: the table "checks" and any others, and the processor time it took.

    The columns are plain lists or single values, which survive JSON exactly. A DataFrame for each
    of a thousand tables would take seconds to build and to join. `lines` has, for each check that
    did not pass, the line of its test that made the assertion.
    """

    study: str
    tables: dict[str, Columns]
    seconds: float
    lines: dict[str, int] = field(default_factory=dict)

    @cached_property
    def rows(self) -> dict[str, Row]:
        """The rows of the table "checks", by key."""
        columns = with_full_columns(self.tables["checks"])
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return {key_of(row["check"], row.get("component", "")): row for row in rows}


def columns_of(rows: list[Row]) -> Columns:
    """Turn a list of rows into a table of columns."""
    return {name: [row[name] for row in rows] for name in rows[0]}


def with_full_columns(table: Columns) -> dict[str, list[Any]]:
    """Return the table with each single value repeated down its column."""
    length = next(len(column) for column in table.values() if isinstance(column, list))
    return {name: c if isinstance(c, list) else [c] * length for name, c in table.items()}


def joined(tables: list[Columns]) -> dict[str, list[Any]]:
    """Concatenate tables, with NaN where one lacks a column."""
    whole: dict[str, list[Any]] = {name: [] for table in tables for name in table}
    for table in tables:
        for name, column in with_full_columns(
            {name: table.get(name, math.nan) for name in whole}
        ).items():
            whole[name] += column
    return whole


@dataclass(frozen=True)
class Study:
    """One solver on one case: its runs, and the results of the checks that read them.

    Subclasses hold their runs in cached properties, which the checks share. The results pass
    through three stages: `finding` measures one check, `judged` applies the reviews to all, and
    `findings` adds causes and observations.
    """

    case: Case
    scheme: SolverAdapter

    needs_particles: ClassVar[bool] = True
    less_work: ClassVar[str] = "A lower depth"  # how the notice of a long run begins its advice

    @property
    def setting(self) -> str:
        """The label that distinguishes this study from others of the same case and scheme."""
        raise NotImplementedError

    @property
    def cost(self) -> float:
        """The estimated run time in seconds, so that the longest study can start first."""
        return 0.05

    def prepare(self) -> None:
        """Make the runs. If the solver gives no result, every check of the study fails."""

    def tables(self) -> Tables:
        """Return the data behind the checks, for tables and figures."""
        return {}

    @property
    def reference(self) -> str:
        """The reference solution that the checks used, if they need one."""
        return ""

    @property
    def id(self) -> str:
        return f"{self.case.name}-{self.scheme.name}-{self.setting}"

    @property
    def particles(self) -> Particles:
        """The scheme as the particle scheme. For any other solver, this skips the check."""
        if not isinstance(self.scheme, Particles):
            raise Skip(NOT_PARTICLES)
        return self.scheme

    @cached_property
    def tags(self) -> frozenset[str]:
        """The tags of the problem's guarantees, of its domain, and of what the solver can show."""
        problem = self.case.problem
        return problem.guarantees | domain_of(problem).tags | self.scheme.shows

    @property
    def checks(self) -> list[Check]:
        """The checks that the study's kind and tags select.

        A study of the particle scheme lists its checks for any solver, so that they show as
        skipped.
        """
        tags = self.tags
        if self.needs_particles and PARTICLES not in tags:
            tags |= {PARTICLES, THETA_SCHEME, OWN_KERNELS}
        for_this_kind = (check for check in CHECKS.values() if isinstance(self, check.subjects))
        return [check for check in for_this_kind if check.needs <= tags and check.when(self)]

    @property
    def known_checks(self) -> Mapping[str, Check]:
        """The checks by name, among which are those of this study."""
        return CHECKS

    @property
    def keys(self) -> list[str]:
        """The keys of the study's results; see `key_of`."""
        return [check.name for check in self.checks]

    @property
    def built_in(self) -> bool:
        """Whether the study runs only code that comes with the harness."""
        return OWN_KERNELS in self.tags

    @property
    def file_functions(self) -> list[FileFunction]:
        """The user's functions that the study imports from files, which only a worker may do."""
        function = getattr(self.scheme, "function", None)
        return [function] if isinstance(function, FileFunction) else []

    @property
    def caveat(self) -> str:
        """Why the case is outside the assumptions of the paper's theorems; else ""."""
        return RING_CAVEAT if {PARTICLES, RING} <= self.tags else str(self.case.problem.caveat)

    @property
    def command(self) -> str:
        """The command line, or the Python call, that repeats this study."""
        if ANY_PROBLEM not in self.tags:
            return self.scheme.repeat
        return self._command()

    def _command(self, claim_files: Sequence[str] | None = ()) -> str:
        """Return `command`, with the user's files of claims; None if those are not in files."""
        is_ours = self.built_in or OWN_KERNELS in self.tags
        has_names = (is_ours or self.scheme.spec) and (self.case.built_in or self.case.path)
        if not has_names or claim_files is None:
            scheme = "None" if is_ours else self.scheme.name
            problems = "None" if self.case.built_in else "problems"
            claims = "" if claim_files == () else ", claims=claims"
            return f"verify({scheme}, {problems}{claims}, only={self.id!r})"
        words = ["ftlverify", "verify", *([self.case.path] if self.case.path else [])]
        words += ["--scheme", self.scheme.spec] if self.scheme.spec else []
        words += [word for file in claim_files for word in ("--claims", file)]
        words += ["--tolerance", repr(self.scheme.tolerance)] if self.scheme.tolerance else []
        return command_line([*words, "--only", self.id])

    @cached_property
    def breakdown(self) -> BaseException | None:
        """The exception that kept the study from making its runs, if there was one."""
        try:
            if self.needs_particles:
                _ = self.particles
            self.prepare()
        except Exception as error:
            return self.attributed(error)
        return None

    def attributed(self, error: Exception) -> Exception:
        """Return an error of a run as it is, and any other as an `InternalError`, which is kept.

        Whatever a study catches goes through here.
        """
        if isinstance(error, RUN_ERRORS):
            return error
        ours = error if isinstance(error, InternalError) else internal_error(error)
        self.internal_errors.append(ours)
        return ours

    @cached_property
    def internal_errors(self) -> list[InternalError]:
        return []

    @cached_property
    def judged(self) -> dict[str, Measurement | BaseException]:
        """The result of each check after the reviews: its measurement, or why it was skipped.

        An exception of the solver is not raised, but becomes a failure.
        """
        with np.errstate(all="ignore"):
            found = {key: self.finding(key) for key in self.keys}
            if not self.breakdown:
                found |= self._reviewed_measurements()
        return {name: _as_a_failure(one) for name, one in found.items()}

    def _reviewed_measurements(self) -> Mapping[str, Measurement | BaseException]:
        """Return the measurements after the reviews.

        A review can overturn a pass or a failure. So if one crashes, only the numbers stand.
        """
        try:
            return self._apply_reviews(REVIEWS, self.measurements)
        except Exception as raised:
            if isinstance(error := self.attributed(raised), InternalError):
                return {key: InternalError(str(error), m) for key, m in self.measurements.items()}
            return dict.fromkeys(self.keys, error)

    @cached_property
    def findings(self) -> dict[str, Measurement | BaseException]:
        """The results of the checks, with causes and observations.

        A diagnosis that breaks off loses no measurement. After an internal error no cause is
        sought, since the evidence is incomplete.
        """
        measured = {name: m for name, m in self.judged.items() if isinstance(m, Measurement)}
        if measured and not self.internal_errors:
            try:
                with np.errstate(all="ignore"):
                    return self.judged | self._apply_reviews(DIAGNOSES, measured)
            except Exception as raised:
                if not isinstance(error := self.attributed(raised), InternalError):
                    return self._without_diagnosis(f"{BROKE_OFF}: {_explain(error)}")
        return (
            self._with_internal_error(self.internal_errors[0])
            if self.internal_errors
            else self.judged
        )

    def _with_internal_error(self, error: InternalError) -> dict[str, Measurement | BaseException]:
        """Return findings that tell of an internal error, and cannot pass.

        Failures stand, with the error beside them. If no check has failed or met the error itself,
        the first one is left undecided, and keeps its numbers.
        """
        findings = self._without_diagnosis(f"{BROKE_OFF}: {error}")
        measured = {key: m for key, m in findings.items() if isinstance(m, Measurement)}
        has_failed = any(m.status == "fail" for m in measured.values())
        if not has_failed and not any(isinstance(one, InternalError) for one in findings.values()):
            first = min(measured or findings, key=lambda key: precedence(check_of(key)))
            findings[first] = InternalError(str(error), measured.get(first))
        return findings

    def _apply_reviews(self, registry: ReviewRegistry, findings: Findings) -> Findings:
        """Pass the findings, in order of precedence, through each entry that fits this study."""
        in_order = sorted(findings, key=lambda key: precedence(check_of(key)))
        findings = {key: findings[key] for key in in_order}
        for subject, needs, amend in registry:
            if isinstance(self, subject) and needs <= self.tags:
                findings = amend(self, findings)
        return findings

    def _without_diagnosis(self, why: str) -> dict[str, Measurement | BaseException]:
        """Return the reviewed results, with `why` no cause is named beside each failure."""
        return self.judged | {
            name: replace(found, observed=(why,))
            for name, found in self.judged.items()
            if isinstance(found, Measurement) and found.status == "fail"
        }

    def rows(self) -> list[Row]:
        """Return the rows for a study that judges this one, such as a trial of a faulty solver.

        An internal error is raised, so that it counts neither as a pass nor as a mistake found.
        """
        findings = self.findings
        if self.internal_errors:
            raise self.internal_errors[0]
        return self._rows(findings)

    def _rows(self, findings: dict[str, Measurement | BaseException]) -> list[Row]:
        return [self.row(key, found) for key, found in findings.items()]

    def row(self, key: str, found: Measurement | BaseException) -> Row:
        """Return the row of the table "checks" for one result.

        An undecided check is "blocking", and so keeps the run from passing, unless only a limit of
        ftlverify stands in its way. In files it always blocks, since they may lack digits or be of
        another problem. So does an internal error.
        """
        row = row_of(key, found, self.known_checks)
        if isinstance(found, InternalError):
            return row | {"blocking": True}
        is_not_our_limit = getattr(found, "suspect", False) or FILES in self.tags
        return row | {"blocking": row["skip_kind"] == "undecided" and is_not_our_limit}

    def failures(self) -> list[str]:
        """Describe each check that does not pass, in one line."""
        return [
            f"{row['check']} is {row['measured']:.6g} against {row['bound']:.6g}: {row['detail']}"
            for row in self.rows()
            if row["status"] != "pass"
        ]

    def without_plot_data(self) -> Self:
        """Return the same study, without the tables that only figures read."""
        return self

    def run(self) -> Outcome:
        """Run the study on a copy, so that its cached runs are freed afterwards."""
        return replace(self).run_in_place()

    def run_in_place(self) -> Outcome:
        """Run the checks and the diagnosis, and keep the runs on this object.

        The results are set aside before the diagnosis, in case one of its runs crashes or hangs.
        """
        start = processor_time()
        rows = self._rows(
            self._without_diagnosis("a further run, made to find the cause, crashed or hung")
        )
        tables: Tables = {}
        reference = ""
        if not self.breakdown and not all(math.isnan(row["bound"]) for row in rows):
            try:
                with np.errstate(all="ignore"):
                    tables = {name: plain(table) for name, table in self.tables().items()}
                    reference = self.reference
            except Exception as raised:
                error = self.attributed(raised)
                has_failed = any(row["status"] == "fail" for row in rows)  # then that is the cause
                if not has_failed and not isinstance(error, InternalError):
                    return self.aborted(error, "no check had failed before this")
        if not self.built_in:
            set_fallback_result(
                lambda: self._outcome(rows, tables, reference, processor_time() - start)
            )
        diagnosed = self._rows(self.findings)
        outcome = self._outcome(diagnosed, tables, reference, processor_time() - start)
        lines = {key: m.line for key, m in self.measurements.items() if m.status != "pass"}
        return replace(outcome, lines=lines)

    def aborted(self, error: BaseException, observation: str = "no result came back") -> Outcome:
        """Return the outcome of a study that `error`, such as a worker's crash, cut short."""
        found = _as_a_failure(error)
        if run := getattr(error, "run", ""):
            observation = f"{run} is the first that did not finish"
        if isinstance(found, Measurement):
            found = replace(found, observed=(observation,))
        return self._outcome([self.row(key, found) for key in self.keys], {}, "", 0.0)

    def finding(self, name: str) -> Measurement | BaseException:
        """Return the result of one check before any review. It is measured when first asked for."""
        if name not in self._found and not self.breakdown:
            for other in self.prerequisites(name):
                self.finding(other)
            try:
                self._found[name] = self.known_checks[name].measure(self)
            except Exception as error:
                self._found[name] = self.attributed(error)
        if isinstance(self.breakdown, ParticlesCross) and name in ParticlesCross.violated_checks:
            return self.breakdown.measurement
        return self.breakdown or self._found[name]

    def prerequisites(self, name: str) -> list[str]:
        """Return the checks that must be made before this one, since it uses what they leave."""
        return []

    @cached_property
    def _found(self) -> dict[str, Measurement | BaseException]:
        return {}

    @property
    def measurements(self) -> dict[str, Measurement]:
        """The measurements made so far, by check, before any review.

        A check may read only those of its `prerequisites` here. `failure_of` makes any other.
        """
        return {name: m for name, m in self._found.items() if isinstance(m, Measurement)}

    def failure_of(self, name: str) -> Measurement | None:
        """Return the measurement of another check if that check fails; else None."""
        found = self.finding(name)
        return found if isinstance(found, Measurement) and found.status == "fail" else None

    def _outcome(self, rows: list[Row], tables: Tables, reference: str, seconds: float) -> Outcome:
        """Assemble the outcome, with columns in every table that name the study."""
        labels = {
            "case": self.case.name,
            "scheme": self.scheme.name,
            "theta": float(getattr(self.scheme, "theta", math.nan)),
            "setting": self.setting,
            "study": self.id,
        }
        if isinstance(self.scheme, ParticleStep) and not self.built_in:
            labels["declared_courant"] = self.scheme.declared.courant
        shared = {
            "reference": reference,
            "caveat": self.caveat,
            "command": self.command,
        }
        columns = columns_of(rows)
        newer = {name: columns.pop(name) for name in NEWER_COLUMNS}
        labelled = {"checks": labels | columns | shared | newer}
        for name, table in tables.items():
            labelled[name] = labels | table
            if name in BY_COMPONENT:
                labelled[name].setdefault("component", "")
        return Outcome(self.id, labelled, seconds)


def plain(table: Columns) -> Columns:
    """Convert the columns of a table to lists and Python scalars."""
    return {name: np.asarray(column).tolist() for name, column in table.items()}


def _as_a_failure(found: Measurement | BaseException) -> Measurement | BaseException:
    """Turn an exception into a failure without a number, unless it is a skip or our own bug."""
    if isinstance(found, Measurement | Skip | Unsupported | InternalError):
        return found
    return Measurement(math.nan, math.nan, _explain(found))


def row_of(
    key: str, found: Measurement | BaseException, checks: Mapping[str, Check] = CHECKS
) -> Row:
    """Return the columns of the table "checks" that describe one result, apart from "blocking"."""
    check, component = checks[check_of(key)], key.partition(":")[2]
    if isinstance(found := _as_a_failure(found), Measurement):
        status, detail = found.status, found.detail
        if component and not math.isnan(found.bound) and not (found.cause and status == "pass"):
            detail = f"{component}: {detail}"
        skip_kind = "undecided" if found.undecided else "not promised"
    elif isinstance(found, InternalError):
        status, skip_kind, detail = "skip", "undecided", str(found)
        numbers = found.measurement or Measurement(math.nan, math.nan, detail)
        found = replace(numbers, undecided=REMEDY, remedy="", cause=None)
    else:
        kinds = {
            Undecided: "undecided",
            NothingAsserted: NOTHING_ASSERTED,
            Skip: "not applicable",
            Unsupported: "declined",
        }
        skip_kind = next(kinds[kind] for kind in kinds if isinstance(found, kind))
        status, detail = "skip", _explain(found)
        found = Measurement(math.nan, math.nan, detail)
    return {
        "check": check.name,
        "status": status,
        "measured": float(found.measured),
        "relation": "≥" if found.at_least else "≤",
        "bound": float(found.bound),
        "margin": float(found.margin),
        "detail": detail,
        "origin": check.origin,
        "source": check.source,
        "cause": found.cause.name if found.cause else "",
        "place": found.place.strip("()"),
        "remedy": found.advice,
        "observed": "\n".join(found.observed),
        "skip_kind": skip_kind if status == "skip" else "",
        "component": component,
    }


def _explain(error: BaseException) -> str:
    """Describe an exception for the column "detail"."""
    if isinstance(error, Unsupported):
        return f"the solver declines this case: {error}"
    if isinstance(error, Skip | NoResult):
        return str(error)
    return describe_exception(error)
