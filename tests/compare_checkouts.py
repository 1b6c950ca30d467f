"""Show that two checkouts of ftlverify give the same results.

    python tests/compare_checkouts.py both OLD NEW OUT     record both checkouts, and compare them

To record the old checkout only once, and to repeat single parts of the new one:

    python tests/compare_checkouts.py record OLD OUT/old
    python tests/compare_checkouts.py record NEW OUT/new --against OUT/old --part trials --every 5
    python tests/compare_checkouts.py compare OUT/old OUT/new

The parts are:

    suite     every table of the quick and the standard suite, from `report` and from pytest
    trials    300 seeded pairs of a solver and a problem, through `verify` and `grade`
    readers   the inputs of the readers' tests: what was read, or which error was raised
    commands  the output, the tables and the exit status of each command but `bench`

Each checkout needs its own .venv, in which it is installed in editable mode, and must not be edited
while it is recorded. The exit status is 0 if nothing differs, 1 if something does, and 2 if a
record is incomplete. If a module has moved, add its new path to safety_net/internal_names.py.
"""

import argparse
import sys
from pathlib import Path

from safety_net.differences import compare_records, write_summary
from safety_net.records import PARTS, RecordError, record_checkout


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    steps = parser.add_subparsers(dest="step", required=True)
    record = steps.add_parser("record", help="run a checkout, and store its results in OUT")
    compare = steps.add_parser("compare", help="compare two records")
    both = steps.add_parser("both", help="record two checkouts in OUT, and compare them")
    folders = {record: ("checkout", "out"), compare: ("old", "new"), both: ("old", "new", "out")}
    for step, names in folders.items():
        for name in names:
            step.add_argument(name, metavar=name.upper(), type=lambda text: Path(text).resolve())
        step.add_argument("--part", nargs="+", action="extend", choices=PARTS, help="default: all")
    for step in record, both:
        step.add_argument("--jobs", type=int, default=2, metavar="N", help="processes")
        step.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth item")
        step.add_argument("--only", default="*", metavar="PATTERN", help="take the matching items")
    record.add_argument(
        "--against",
        metavar="RECORD",
        type=lambda text: Path(text).resolve(),
        help="read the input files of this older record, and compare with it at the end",
    )
    return parser.parse_args(words)


def compare(old: Path, new: Path, parts: list[str]) -> int:
    """Print the summary of the differences between two records, and return the exit status."""
    return write_summary(compare_records(old, new, parts), new / "differences.txt")


def main(words: list[str] | None = None) -> int:
    arguments = parse_arguments(words)
    parts = arguments.part or list(PARTS)
    if arguments.step == "compare":
        return compare(arguments.old, arguments.new, parts)
    options = {"jobs": arguments.jobs, "every": arguments.every, "only": arguments.only}
    if arguments.step == "both":
        old, new = arguments.out / "old", arguments.out / "new"
        record_checkout(arguments.old, old, parts, None, **options)
        record_checkout(arguments.new, new, parts, old, **options)
        return compare(old, new, parts)
    record_checkout(arguments.checkout, arguments.out, parts, arguments.against, **options)
    return compare(arguments.against, arguments.out, parts) if arguments.against else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except RecordError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
