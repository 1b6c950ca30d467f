"""The records of a nightly history, and their encoding. docs/nightly.md describes the format.

The field names of these dataclasses are the keys in the stored files: renaming one changes the
format.
"""

import gzip
import hashlib
import json
import math
import re
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin

from ...verification.harness.measures.norms import error_name
from ...verification.harness.studies.study import check_of, key_of

FORMAT_VERSION = 1
ERRORS, ORDERS = ("error", "spacetime_error", "norm_error"), ("order", "spacetime_order")
FITTED_TO = {"order": "error", "spacetime_order": "spacetime_error"}  # the error of each order

T = TypeVar("T")


class NewerFormat(Exception):
    """A file has a newer format than this release can read. The argument is its version."""


@dataclass(frozen=True)
class Track:
    """A solver, a depth and a choice of problems. Only runs of one track are compared.

    `scheme` is "" for the paper's θ-scheme. `own_problems` is False for the default cases.
    """

    depth: str
    scheme: str
    own_problems: bool

    @property
    def folder(self) -> str:
        """The name of the track's folder in the history."""
        words = [self.depth, *(["own"] if self.own_problems else [])]
        if self.scheme:  # the hash tells apart names that differ in case or punctuation alone
            digest = hashlib.sha256(self.scheme.encode(errors="replace")).hexdigest()[:6]
            words += [*re.findall("[a-z0-9]+", self.scheme.lower()[:40]), digest]
        return "-".join(words)

    @property
    def title(self) -> str:
        problems = "your problems" if self.own_problems else "the built-in cases"
        solver = self.scheme or "the θ-scheme"
        return f"{self.depth.capitalize()} verification of {solver} on {problems}"


@dataclass(frozen=True)
class Record:
    """The stored result of one study.

    fingerprint  identifies the problem
    seconds      the processor time
    round_off    the largest L¹ error that round-off can explain
    checks       the status of each check; for a system the keys are "check:component"
    values       each of ERRORS by N, and each of ORDERS under the finest N; for a system the keys
                 are "quantity:component"
    skips        the `skip_kind` of each skipped check
    causes       the description of each diagnosed cause; None if no diagnosis was run
    named        the diagnosed cause of each check that has one
    blocking     the undecided checks that keep the run from passing
    rules        a hash of the code that decided the statuses; "" before version 0.2
    reasons      why each check that is undecided, declined or not measured has no result
    error_kinds  what "error" and "norm_error" compare with the exact solution: keys of ERROR_KINDS
    claims       the statement of each check that is a user's own claim
    """

    id: str
    case: str
    fingerprint: str
    seconds: float
    round_off: float
    checks: dict[str, str]
    values: dict[str, dict[str, float]]
    skips: dict[str, str] = field(default_factory=dict)
    causes: dict[str, str] | None = None
    named: dict[str, str] = field(default_factory=dict)
    blocking: list[str] = field(default_factory=list)
    rules: str = ""
    reasons: dict[str, str] = field(default_factory=dict)
    error_kinds: dict[str, str] = field(default_factory=dict)
    claims: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of the table "checks", with only the columns that a verdict needs."""
        return [
            {
                "case": self.case,
                "study": self.id,
                "check": check_of(name),
                "status": status,
                "skip_kind": self.skips.get(name, ""),
                "cause": self.named.get(name, ""),
                "blocking": name in self.blocking,
            }
            for name, status in self.checks.items()
        ]

    @property
    def series(self) -> tuple[str, str]:
        """The key under which runs are compared: the same study of the same problem."""
        return self.id, self.fingerprint

    @property
    def failed(self) -> bool:
        return not set(self.checks.values()) <= {"pass", "skip"}

    @property
    def components(self) -> "dict[str, Record]":
        """One record for each component of a system. A scalar law has one, named ""."""
        values: dict[str, dict[str, dict[str, float]]] = {} if self.values else {"": {}}
        for key, levels in self.values.items():
            quantity, _, component = key.partition(":")
            values.setdefault(component, {})[quantity] = levels
        return {
            name: replace(self, id=key_of(self.id, name), values=own)
            for name, own in values.items()
        }

    def name_of(self, key: str) -> str:
        """Return the words for an entry of `values`, such as "L¹ error of the step function"."""
        quantity, _, component = key.partition(":")
        if quantity in ORDERS:
            name = "order" if quantity == "order" else "space-time order"
        elif quantity == "norm_error":
            name = f"{error_name(self.error_kinds.get(quantity, ''))} in the convergence table"
        else:
            name = error_name(self.error_kinds.get("error", ""))
            name = name if quantity == "error" else f"space-time {name}"
        return f"{name} ({component})" if component else name

    def finest(self, quantity: str) -> float:
        """Return a quantity on the finest mesh, or NaN if it was not measured."""
        levels = self.values.get(quantity)
        return levels[max(levels, key=int)] if levels else math.nan


@dataclass(frozen=True)
class Finding:
    """A reason why a run fails. `study` is "" if it concerns a whole case, or the whole run.

    `subject` is the name of a check, or "error", "order", "cause", "study", "case", "run" or
    "strict". The findings of a study that have one explanation share it as their `reason`: a
    diagnosed cause, or an entry of `Record.reasons`.
    """

    case: str
    study: str
    subject: str
    text: str
    reason: str = ""


@dataclass(frozen=True)
class Entry:
    """The stored result of one nightly run.

    commit    the commit of the solver's repository, or else of ftlverify; "" if unknown
    seconds   the wall time; each study records its own processor time
    resumed   the number of studies taken over from an interrupted run
    compared  False if the baseline could not be read
    accepted  whether --accept made this run the baseline
    baseline  the number of the baseline in force after this run
    """

    number: int
    track: Track
    time: str
    commit: str
    provenance: dict[str, Any]
    seconds: float
    resumed: int
    compared: bool
    accepted: bool
    baseline: int
    findings: list[Finding]
    studies: list[Record]

    @property
    def verdict(self) -> str:
        if self.accepted:
            return "accepted"
        if self.findings:
            return "not verified" if {f.subject for f in self.findings} == {"run"} else "fail"
        return "pass" if self.compared else "not compared"

    @property
    def short_commit(self) -> str:
        if self.commit.endswith("-dirty"):
            return f"{self.commit[:10]}-dirty"
        return self.commit[:10] or "unknown"

    @property
    def label(self) -> str:
        return f"run {self.number} ({self.time[:10]}, commit {self.short_commit})"


@dataclass(frozen=True)
class Baseline:
    """The results that later runs are compared with.

    number  the run that wrote this file, perhaps only to add new studies
    since   the run that started the baseline: the last accepted run, or else the first
    """

    number: int
    track: Track
    since: int
    studies: list[Record]


def encode(item: Entry | Baseline | Record) -> bytes:
    """Return the bytes to store: strict JSON in gzip, whose checksum reveals any damage."""
    data = _spell_non_finite({"format_version": FORMAT_VERSION, **asdict(item)})
    return gzip.compress(json.dumps(data, separators=(",", ":")).encode(), mtime=0)


def decode(kind: type[T], stored: bytes) -> T:
    """Return the `kind` of object that `encode` stored.

    Raise NewerFormat for a file from a later release, and ValueError for any other that is
    unreadable.
    """
    try:
        data = json.loads(gzip.decompress(stored))
        check_version(data)
        return cast(T, _from_json(kind, data))
    except NewerFormat:
        raise
    except Exception as error:  # gzip, zlib and json raise half a dozen different types
        raise ValueError(f"{type(error).__name__}: {error}") from None


def check_version(data: object) -> None:
    """Raise ValueError if the data have no format version, and NewerFormat if it is too new."""
    version = data.get("format_version") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("it has no format_version")
    if version > FORMAT_VERSION:
        raise NewerFormat(version)


def _spell_non_finite(data: object) -> object:
    """Replace NaN and ±∞, which JSON lacks, by "nan", "inf" and "-inf".

    null would not distinguish the order +∞ of an exact scheme from the NaN of a broken one.
    """
    if isinstance(data, dict):
        return {key: _spell_non_finite(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_spell_non_finite, data))
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data


def _from_json(kind: object, data: object) -> object:
    """Convert parsed JSON to the type annotation `kind`. Raise TypeError if it does not fit."""
    if type(data) is kind or kind is Any:
        return data
    if kind is float and (type(data) is int or data in ("nan", "inf", "-inf")):
        return float(cast(int | str, data))
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(data, dict):
        return _dataclass_from_json(kind, data)
    if get_origin(kind) is UnionType:  # the only unions are X | None
        return None if data is None else _from_json(get_args(kind)[0], data)
    if isinstance(data, list | dict) and get_origin(kind) is type(data):
        return _items_from_json(get_args(kind)[-1], data)
    raise TypeError(f"{data!r:.40} is not of type {getattr(kind, '__name__', kind)}")


def _dataclass_from_json(kind: type, data: dict[str, object]) -> object:
    """Build a dataclass. An absent field takes its default, or else raises TypeError."""
    present = (f for f in fields(kind) if f.name in data)
    return kind(**{f.name: _from_json(f.type, data[f.name]) for f in present})


def _items_from_json(kind: object, data: list[object] | dict[str, object]) -> object:
    """Convert each item of a list, or each value of a dictionary, to `kind`."""
    if isinstance(data, list):
        return [_from_json(kind, item) for item in data]
    return {key: v if type(v) is kind else _from_json(kind, v) for key, v in data.items()}
