"""Running studies, longest first."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from .planning import plan
from .results import Results
from .study import Outcome, Study


def run_studies(
    studies: Sequence[Study],
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    on_done: Callable[[Outcome], None] = lambda outcome: None,
) -> Results:
    outcomes = []
    for study in sorted(studies, key=lambda study: -study.cost):
        outcomes.append(study.run())
        on_done(outcomes[-1])
    return Results(outcomes)


def verify(
    scheme: Any = None, problems: Any = None, *, depth: str = "standard", only: str | None = None
) -> pd.DataFrame:
    """Run the checks, and return one row for each check of each study."""
    return run_studies(plan(scheme, problems, depth, only)).checks
