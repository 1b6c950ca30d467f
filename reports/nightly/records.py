"""What a history stores, and its bytes. docs/nightly.md describes the format."""

import gzip
import hashlib
import json
import math
import re
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from ...verification.harness.studies.study import check_of, key_of

FORMAT_VERSION = 1
ERRORS, ORDERS = ("error", "spacetime_error", "norm_error"), ("order", "spacetime_order")

T = TypeVar("T")


class NewerFormat(Exception):
    """Its argument is the version found."""


@dataclass(frozen=True)
class Track:
    """Runs are compared only with runs of the same track. `scheme` is "" for the paper's."""

    depth: str
    scheme: str
    own_problems: bool

    @property
    def folder(self) -> str:
        words = [self.depth, *(["own"] if self.own_problems else [])]
        if self.scheme:  # the hash tells apart names that differ in case or punctuation alone
            digest = hashlib.sha256(self.scheme.encode(errors="replace")).hexdigest()[:6]
            words += [*re.findall("[a-z0-9]+", self.scheme.lower()[:40]), digest]
        return "-".join(words)

    @property
    def title(self) -> str:
        problems = "your problems" if self.own_problems else "the built-in cases"
        return f"{self.depth.capitalize()} sweep of {self.scheme or 'the θ-scheme'} on {problems}"


@dataclass(frozen=True)
class Record:
    """What one study found.

    fingerprint  of the problem; with the id, it names a series
    round_off    an L¹ error that round-off can explain
    checks       the status of each check; in a system, of each "check:component"
    values       each of ERRORS by N, and each of ORDERS under the finest N; likewise
    skips        the kind of each skip
    causes       what is said of each cause that was named; None if none was looked for
    named        the cause of each check that has one
    blocking     the undecided checks that keep the run from passing
    rules        a hash of the code that judged it; "" before version 0.2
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

    @property
    def rows(self) -> list[dict[str, Any]]:
        """As much of the table "checks" as a verdict needs."""
        return [
            {
                "case": self.case,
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
        return self.id, self.fingerprint

    @property
    def failed(self) -> bool:
        return not set(self.checks.values()) <= {"pass", "skip"}

    @property
    def components(self) -> "dict[str, Record]":
        """A record with the values of each. A scalar law has one, with no name."""
        values: dict[str, dict[str, dict[str, float]]] = {} if self.values else {"": {}}
        for key, levels in self.values.items():
            quantity, _, component = key.partition(":")
            values.setdefault(component, {})[quantity] = levels
        return {
            name: replace(self, id=key_of(self.id, name), values=own)
            for name, own in values.items()
        }

    def finest(self, quantity: str) -> float:
        levels = self.values.get(quantity)
        return levels[max(levels, key=int)] if levels else math.nan


@dataclass(frozen=True)
class Finding:
    """A reason why a run fails. `study` is "" if it concerns a whole case, or the whole run.

    `subject` is the name of a check, or "error", "order", "cause", "study", "case", "run" or
    "strict".
    """

    case: str
    study: str
    subject: str
    text: str


@dataclass(frozen=True)
class Entry:
    """One run.

    commit    of the code under test: the scheme's repository, or else ftlverify; "" if unknown
    seconds   on the clock; each study has its processor time
    resumed   how many studies an interrupted run had finished
    compared  False if the baseline could not be read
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
        return self.commit[:10] + "-dirty" * self.commit.endswith("-dirty") or "unknown"

    @property
    def label(self) -> str:
        return f"run {self.number} ({self.time[:10]}, commit {self.short_commit})"


@dataclass(frozen=True)
class Baseline:
    """What later runs owe. Run `number` wrote it; run `since` was accepted, or was the first."""

    number: int
    track: Track
    since: int
    studies: list[Record]


def encode(item: Entry | Baseline | Record) -> bytes:
    """Strict JSON in gzip, whose checksum shows any damage."""
    data = _spelt({"format_version": FORMAT_VERSION, **asdict(item)})
    return gzip.compress(json.dumps(data, separators=(",", ":")).encode(), mtime=0)


def decode(kind: type[T], stored: bytes) -> T:
    """Raises NewerFormat, or ValueError for anything else that `encode` did not write."""
    try:
        data = json.loads(gzip.decompress(stored))
        check_version(data)
        return _typed(kind, data)
    except NewerFormat:
        raise
    except Exception as error:  # gzip, zlib and json have half a dozen between them
        raise ValueError(f"{type(error).__name__}: {error}") from None


def check_version(data: Any) -> None:
    version = data.get("format_version") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("it has no format_version")
    if version > FORMAT_VERSION:
        raise NewerFormat(version)


def _spelt(data: Any) -> Any:
    """JSON has no NaN or infinity, and null would not tell an exact scheme from a broken one."""
    if isinstance(data, dict):
        return {key: _spelt(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_spelt, data))
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data


def _typed(kind: Any, data: Any) -> Any:
    if type(data) is kind or kind is Any:
        return data
    if kind is float and (type(data) is int or data in ("nan", "inf", "-inf")):
        return float(data)
    if is_dataclass(kind):
        make: Any = kind  # which refuses to go without a field that has no default
        return make(
            **{f.name: _typed(f.type, data[f.name]) for f in fields(kind) if f.name in data}
        )
    if get_origin(kind) is UnionType:  # with None
        return None if data is None else _typed(get_args(kind)[0], data)
    if get_origin(kind) is type(data):
        inner = get_args(kind)[-1]
        if isinstance(data, list):
            return [_typed(inner, item) for item in data]
        return {key: v if type(v) is inner else _typed(inner, v) for key, v in data.items()}
    raise TypeError(f"{data!r:.40} is not of type {kind.__name__}")
