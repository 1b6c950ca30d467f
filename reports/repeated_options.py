"""The rule for an option that takes one value and is given several, in a command or in pytest.

Such an option is refused, since a verdict on its last value would pass for a verdict on all of
them. Only a setting may be overridden, as a script does to its own defaults, and never silently.
"""

from collections.abc import Sequence

# The options that say how the work is done or where it goes, and not what is judged.
SETTINGS = {
    *("cells", "steps", "theta", "cfl", "snapshots", "time", "values", "variables", "language"),
    *("depth", "tolerance", "timeout", "jobs", "scheduler", "out", "history"),
}


class RepeatedOption(Exception):
    """An option that selects what is judged was given different values."""


def check_repeats(option: str, values: Sequence[str]) -> str:
    """Return the warning on a setting that is overridden, or "" if the option has one value.

    Raise RepeatedOption if any other option has several. `option` is spelt as on the command line.
    """
    distinct = {_as_number(value): value for value in values}
    if len(distinct) < 2:
        return ""
    name = option.removeprefix("--").removeprefix("ftl-")
    found = f"{option} takes one value, but was given {' and '.join(map(repr, distinct.values()))}"
    if name in SETTINGS:
        return f"Warning: {found}. The last, {values[-1]!r}, is used."
    remedy = "Run once for each"
    if name == "scheme":
        remedy += ", or see their errors side by side with `ftlverify compare`"
    raise RepeatedOption(f"{found}. {remedy}")


def _as_number(value: str) -> float | str:
    """Return the number that a value spells, so that 2 equals 2.0, or else the value itself."""
    try:
        return float(value)
    except ValueError:
        return value
