"""Find the differences between two records, and sort them by kind.

A list of objects is a table. Its rows are matched by the columns that identify them, so that a row
that has moved or gone is reported as such, and not as a change of every row after it.
"""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .records import part_file, read_json

KINDS = {
    "incomplete": "a part or an item has no result, so nothing is known of it",
    "status": "a status, a verdict, an exit status or an error",
    "cause": "a named cause",
    "number": "a number, compared exactly",
    "missing": "a row, a column or a file that only the old record has",
    "added": "a row, a column or a file that only the new record has",
    "label": "a name, or another text that is not prose",
    "solver work": "how often, and on how many cells, the solver was run",
    "order": "the order of rows or of columns",
    "number in prose": "a sentence whose numbers differ",
    "prose": "a sentence whose numbers are the same",
}
STATUS_COLUMNS = {
    *("status", "skip_kind", "blocking", "passed", "verdict", "exit_status", "raised"),
    *("convergence", "caught", "holds"),
}
CAUSE_COLUMNS = {"cause", "causes"}
WORK_COLUMNS = {"solver_calls", "solver_cells"}
PROSE_COLUMNS = {
    *("answer", "broken", "caveat", "comments", "damage", "description", "detail", "message"),
    *("no_error_because", "note", "notes", "observed", "question", "reasons", "remedy"),
    *("statement", "stderr", "stdout", "text", "warnings"),
}
# A row is identified by those of these columns that its table has, and by its turn among equals.
KEY_COLUMNS = (
    *("step", "study", "case", "name", "group", "check", "component", "file", "curve"),
    *("variable", "n_cells", "cells"),
)
NUMBER = re.compile(r"(?<![\w.])[-+−]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
MOST_GROUPS, LONGEST_EXAMPLE = 12, 110  # in the summary of each kind; the file has them all


@dataclass(frozen=True)
class Place:
    """Where a value stands: `path` leads to its table or object, and `row` names its row."""

    part: str
    item: str = ""
    path: tuple[str, ...] = ()
    row: tuple[str, ...] = ()
    check: str = ""

    def field(self, name: str) -> "Place":
        return Place(self.part, self.item, (*self.path, name), self.row, self.check)

    def in_row(self, name: str, check: str = "") -> "Place":
        return Place(self.part, self.item, self.path, (*self.row, name), check or self.check)

    @property
    def column(self) -> str:
        return self.path[-1] if self.path else ""

    @property
    def group(self) -> str:
        return " / ".join(filter(None, [self.part, self.check, ".".join(self.path)]))

    @property
    def instance(self) -> str:
        return " / ".join(filter(None, [self.item, *self.row]))


@dataclass(frozen=True)
class Difference:
    kind: str
    place: Place
    old: Any
    new: Any


@dataclass(frozen=True)
class Comparison:
    """`coverage` has a line for each part, which says how much of it was compared."""

    coverage: list[str]
    differences: list[Difference]


def compare_records(old: Path, new: Path, parts: list[str]) -> Comparison:
    coverage, differences = [], []
    for part in parts:
        files = part_file(old, part), part_file(new, part)
        if not all(file.exists() for file in files):
            states = ["recorded" if file.exists() else "not recorded" for file in files]
            differences.append(Difference("incomplete", Place(part), *states))
            continue
        before, after = map(read_json, files)
        shared = [name for name in before["chosen"] if name in after["chosen"]]
        differences += compare_part(part, before, after, shared)
        count = sum(count_values(before["results"].get(name)) for name in shared)
        coverage.append(
            f"{part}: {len(shared):,} of {len(before['all_items']):,} items, with {count:,} "
            f"values; {before['commit']} against {after['commit']}"
        )
    return Comparison(coverage, differences)


def compare_part(part: str, old: dict, new: dict, shared: list[str]) -> Iterator[Difference]:
    if old["inputs"] != new["inputs"]:
        yield Difference("incomplete", Place(part), "input files", "others: record with --against")
    if old["all_items"] != new["all_items"]:
        yield Difference("incomplete", Place(part), "a list of items", "another: record both anew")
    if not shared:
        yield Difference("incomplete", Place(part), "no item in common", "no item in common")
    for name in shared:
        results = [record["results"].get(name) or {"crash": "no result"} for record in (old, new)]
        if any("crash" in result for result in results):
            crashes = [result.get("crash", "a result") for result in results]
            yield Difference("incomplete", Place(part, name), *crashes)
        elif json.dumps(results[0]) != json.dumps(results[1]):
            yield from compare_values(*results, Place(part, name))


def count_values(data: Any) -> int:
    if isinstance(data, dict):
        data = list(data.values())
    return sum(map(count_values, data)) if isinstance(data, list) else 1


def compare_values(old: Any, new: Any, place: Place) -> Iterator[Difference]:
    are_lists = isinstance(old, list) and isinstance(new, list)
    if isinstance(old, dict) and isinstance(new, dict):
        yield from compare_names(list(old), list(new), place)
        yield from compare_shared_fields(old, new, place)
    elif are_lists and all(isinstance(row, dict) for row in old + new):
        yield from compare_tables(old, new, place)
    elif are_lists and place.column in PROSE_COLUMNS:
        yield from compare_values("\n".join(old), "\n".join(new), place)
    elif are_lists and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from compare_values(*pair, place.in_row(f"entry {index}"))
    elif not are_equal(old, new):
        yield Difference(kind_of_change(place.column, old, new), place, old, new)


def compare_shared_fields(old: dict, new: dict, place: Place) -> Iterator[Difference]:
    for name, value in old.items():
        if name in new:
            yield from compare_values(value, new[name], place.field(name))


def compare_names(old: list[str], new: list[str], place: Place) -> Iterator[Difference]:
    """The differences between the columns of two tables, or between the fields of two objects."""
    for name in old:
        if name not in new:
            yield Difference("missing", place.field(name), "a column or field", "absent")
    for name in new:
        if name not in old:
            yield Difference("added", place.field(name), "absent", "a column or field")
    if moved := first_moved(old, new):
        yield Difference("order", place.field("(columns)"), *moved)


def compare_tables(old: list[dict], new: list[dict], place: Place) -> Iterator[Difference]:
    old_columns, new_columns = (list({c: 0 for row in rows for c in row}) for rows in (old, new))
    keys = [column for column in KEY_COLUMNS if column in old_columns + new_columns]
    if old and new:
        yield from compare_names(old_columns, new_columns, place)
        keys = [column for column in keys if column in old_columns and column in new_columns]
    shared_columns = set(old_columns) & set(new_columns)
    old_rows, new_rows = rows_by_name(old, keys), rows_by_name(new, keys)
    for name, row in (new_rows | old_rows).items():
        here = place.in_row(name, str(row.get("check") or ""))
        if name not in new_rows:
            yield Difference("missing", here, row, "absent")
        elif name not in old_rows:
            yield Difference("added", here, "absent", row)
        else:
            fields = ([c for c in r if c in shared_columns] for r in (row, new_rows[name]))
            yield from (d for d in compare_names(*fields, here) if d.kind != "order")
            yield from compare_shared_fields(row, new_rows[name], here)
    if moved := first_moved(list(old_rows), list(new_rows)):
        yield Difference("order", place.field("(rows)"), *moved)


def rows_by_name(rows: list[dict], keys: list[str]) -> dict[str, dict]:
    named, turns = {}, Counter[str]()
    for row in rows:
        cells = [row.get(key) for key in keys]
        words = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
        name = " ".join(word for word in words if word not in ("", "None", "nan")) or "row"
        turns[name] += 1
        named[name if turns[name] == 1 else f"{name} #{turns[name]}"] = row
    return named


def first_moved(old: list[str], new: list[str]) -> tuple[str, str] | None:
    """The names at the first place where the two lists order their shared names differently."""
    shared = set(old) & set(new)
    before, after = ([name for name in names if name in shared] for names in (old, new))
    return next(((a, b) for a, b in zip(before, after, strict=True) if a != b), None)


def are_equal(old: Any, new: Any) -> bool:
    """Exact equality, but that NaN equals NaN, and that True does not equal 1."""
    if isinstance(old, float) and isinstance(new, float) and math.isnan(old):
        return math.isnan(new)
    return old == new and isinstance(old, bool) == isinstance(new, bool)


def kind_of_change(column: str, old: Any, new: Any) -> str:
    are_texts = isinstance(old, str) and isinstance(new, str)
    if column == "verdict" and are_texts and verdict_heading(old) == verdict_heading(new):
        column = "text"
    if column in CAUSE_COLUMNS:
        return "cause"
    if column in STATUS_COLUMNS:
        return "status"
    if column in WORK_COLUMNS:
        return "solver work"
    if column in PROSE_COLUMNS:
        before, after = (sorted(NUMBER.findall(str(text))) for text in (old, new))
        return "prose" if before == after else "number in prose"
    return "label" if isinstance(old, str) or isinstance(new, str) else "number"


def verdict_heading(verdict: str) -> str:
    """The words before the first punctuation, as PASS WITH WARNINGS. A sentence may follow them."""
    return re.split(r"[.:]", verdict)[0]


def write_summary(comparison: Comparison, file: Path) -> int:
    """Print the differences in groups, list them all in the file, and return the exit status."""
    by_kind: dict[str, dict[str, list[Difference]]] = {kind: defaultdict(list) for kind in KINDS}
    for difference in comparison.differences:
        by_kind[difference.kind][difference.place.group].append(difference)
    print("Compared", *comparison.coverage or ["nothing"], sep="\n  ")
    listing, totals = [], []
    for kind, groups in by_kind.items():
        if not groups:
            continue
        totals.append(f"{kind} {sum(map(len, groups.values())):,}")
        print(f"\n{kind.upper()}: {KINDS[kind]}")
        largest_first = sorted(groups.items(), key=lambda group: -len(group[1]))
        for group, members in largest_first[:MOST_GROUPS]:
            old, new = excerpts(members[0])
            print(f"{len(members):7,}  {group}, as in {members[0].place.instance or 'the record'}")
            print(f"           old: {old}\n           new: {new}")
        if len(groups) > MOST_GROUPS:
            print(f"         and {len(groups) - MOST_GROUPS:,} more groups")
        for group, members in largest_first:
            listing += [
                f"{kind} | {group} | {d.place.instance}\n  old: {d.old!r}\n  new: {d.new!r}\n"
                for d in members
            ]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("".join(listing), encoding="utf-8", errors="backslashreplace")
    if not totals:
        print("\nNo difference in what was compared.")
        return 0
    print(f"\nDifferences: {', '.join(totals)}. All are listed in {file}")
    return 2 if by_kind["incomplete"] else 1


def excerpts(difference: Difference) -> list[str]:
    """The two values, cut to the place where they begin to differ; of a traceback, its end."""
    texts = [repr(difference.old), repr(difference.new)]
    if difference.kind == "incomplete":
        return [text[-3 * LONGEST_EXAMPLE :] for text in texts]
    same = next((i for i, (a, b) in enumerate(zip(*texts, strict=False)) if a != b), 0)
    start = max(same - LONGEST_EXAMPLE // 3, 0)
    return [("…" if start else "") + text[start : start + LONGEST_EXAMPLE] for text in texts]
