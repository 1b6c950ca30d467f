"""A user's own claims, and the small runs on which they are tried."""

import copy
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from types import CodeType

from ....solver import Run
from ..adapters.adapter import NoResult
from ..adapters.scheme_file import FileFunction
from ..execution.clock import solver_clock
from ..measures.assertions import recorded
from ..measures.measurement import Measurement, NothingAsserted, worst
from ..measures.plain_asserts import AssertionWatch
from .particle_runs import SmallRun
from .registry import USER, Check
from .study import Row, Tables

ClaimFunction = Callable[[Run], object]


class ClaimRaised(NoResult):
    """A user's claim has a mistake of its own, and so says nothing about the scheme."""


@dataclass(frozen=True)
class UserClaim(Check):
    """A function that the public `claim` has marked. `file` is where the command line finds it."""

    file: str = ""

    @classmethod
    def of(cls, name: str, statement: str, source: str, test: ClaimFunction) -> "UserClaim":
        return cls(name, statement, source, USER, (), frozenset(), bool, test, "run")

    def measure_on(self, argument: object) -> Measurement:
        """Run the claim on a copy of a run, and return its worst assertion."""
        assert isinstance(argument, Run)
        test = self.test.function if isinstance(self.test, FileFunction) else self.test
        code, run = test.__code__, _plain_copy(argument)
        try:
            with (
                solver_clock(f"the claim {self.name}"),
                recorded(code) as assertions,
                AssertionWatch(code) as watch,
            ):
                if (returned := test(run)) is not None:
                    raise TypeError(f"it returns {returned!r:.40}, where it should assert")
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # pytest's `skip` and `fail` raise no Exception
            return self._outcome_of(error, code)
        if assertions:
            return worst(assertion.worst for assertion in assertions)
        if watch.has_asserted:
            return Measurement(math.nan, math.nan, "its assertions hold", holds=True)
        raise NothingAsserted("the claim reaches no assertion on this run")

    def _outcome_of(self, error: BaseException, code: CodeType) -> Measurement:
        """Return the failure of a plain `assert`. For any other exception, raise ours."""
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == code.co_filename]
        in_the_claim = next((frame.lineno for frame in own if frame.name == code.co_name), 0) or 0
        place = f" in line {own[-1].lineno}" if own else ""
        message, kind = " ".join(str(error).split())[:300], type(error).__name__
        if kind == "Skipped":
            raise NothingAsserted(f"the claim skips this run: {message}") from None
        if not isinstance(error, AssertionError) and kind != "Failed":
            raise ClaimRaised(
                f"the claim {self.name} raised {kind}{place}: {message}; mend the claim, since "
                "this says nothing about the scheme"
            ) from error
        said = message or (own[-1].line if own else "")
        what = f"the assertion{place} fails" + (f": {said}" if said else "")
        return Measurement(math.nan, math.nan, what, line=in_the_claim, holds=False)


def _plain_copy(run: Run) -> Run:
    """Return the run as a public `Run` with its own arrays, which a claim is free to overwrite."""
    values = {field.name: getattr(run, field.name) for field in fields(Run)}
    return Run(**copy.deepcopy(values, {id(run.problem): run.problem}))


@dataclass(frozen=True, kw_only=True)
class UserClaimRun(SmallRun):
    """A small run for a user's claims alone, so that no mistake in them can cost another result."""

    claims: tuple[UserClaim, ...]

    @property
    def setting(self) -> str:
        return f"{super().setting}-claims"

    @property
    def checks(self) -> list[Check]:
        return list(self.claims)

    @property
    def known_checks(self) -> Mapping[str, Check]:
        return {claim.name: claim for claim in self.claims}

    @property
    def built_in(self) -> bool:
        return False

    @property
    def file_functions(self) -> list[FileFunction]:
        tests = (claim.test for claim in self.claims)
        return [*super().file_functions, *(t for t in tests if isinstance(t, FileFunction))]

    @property
    def command(self) -> str:
        files = list(dict.fromkeys(claim.file for claim in self.claims))
        return self._command(files if all(files) else None)

    def row(self, key: str, found: Measurement | BaseException) -> Row:
        """Return the row with the claim's statement, which no reader could look up."""
        return super().row(key, found) | {"statement": self.known_checks[key].statement}

    def tables(self) -> Tables:
        return {}
