"""The comparison of two checkouts reports each change in its kind, and never passes in silence."""

import copy
import math
import sys
from pathlib import Path

import pytest
from compare_checkouts import main
from safety_net.differences import compare_records
from safety_net.internal_names import CANDIDATES, find_internal
from safety_net.records import RecordError, part_file, run_in_checkout, write_json

ROWS = [
    {"check": "mass", "status": "pass", "measured": 0.1, "cause": "", "detail": "it drifts by 0.1"},
    {"check": "bounds", "status": "skip", "measured": math.nan, "cause": "", "detail": "undecided"},
]
RESULT = {"verdict": "PASS. All holds", "checks": ROWS}


def write_record(folder, results, **fields):
    folder.mkdir()
    data = {"all_items": ["a", "b"], "chosen": list(results), "inputs": "", "commit": "abc"}
    write_json(part_file(folder, "trials"), data | {"results": results} | fields)


def kinds(tmp_path, old, new, **fields):
    write_record(tmp_path / "old", old)
    write_record(tmp_path / "new", new, **fields)
    comparison = compare_records(tmp_path / "old", tmp_path / "new", ["trials"])
    return [difference.kind for difference in comparison.differences]


def exit_status(tmp_path, *words):
    return main(["compare", str(tmp_path / "old"), str(tmp_path / "new"), *words])


@pytest.mark.parametrize(
    ("column", "value", "kind"),
    [
        ("measured", math.nextafter(0.1, 1), "number"),
        ("measured", math.nan, "number"),
        ("measured", None, "number"),
        ("status", "fail", "status"),
        ("cause", "speed", "cause"),
        ("detail", "the mass changes by 0.1", "prose"),
        ("detail", "it drifts by 0.2", "number in prose"),
    ],
)
def test_a_changed_value_is_reported_in_its_kind(tmp_path, capsys, column, value, kind):
    changed = copy.deepcopy(RESULT)
    changed["checks"][0][column] = value
    assert kinds(tmp_path, {"a": RESULT}, {"a": changed}) == [kind]
    assert exit_status(tmp_path, "--part", "trials") == 1
    group = f"trials / mass / checks.{column}"
    assert group in capsys.readouterr().out
    assert f"{kind} | {group}" in (tmp_path / "new" / "differences.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"checks": ROWS[1:]}, ["missing"]),
        ({"checks": []}, ["missing", "missing"]),
        ({"checks": [*ROWS, ROWS[0]]}, ["added"]),
        ({"checks": [row | {"place": 1} for row in ROWS]}, ["added"]),
        ({"checks": ROWS[::-1]}, ["order"]),
        ({"checks": [dict(reversed(row.items())) for row in ROWS]}, ["order"]),
        ({"verdict": "PASS. Every check holds"}, ["prose"]),
        ({"verdict": "PASS WITH WARNINGS. All holds"}, ["status"]),
    ],
)
def test_rows_columns_and_verdicts(tmp_path, changes, expected):
    assert kinds(tmp_path, {"a": RESULT}, {"a": RESULT | changes}) == expected


def test_a_fraction_is_compared_with_the_matching_items(tmp_path, capsys):
    assert kinds(tmp_path, {"a": RESULT, "b": RESULT}, {"b": RESULT}) == []
    assert exit_status(tmp_path, "--part", "trials") == 0
    assert "1 of 2 items" in capsys.readouterr().out
    assert exit_status(tmp_path) == 2  # the other parts were not recorded


@pytest.mark.parametrize(
    ("results", "fields"),
    [
        ({}, {}),
        ({"a": {}}, {}),
        ({"a": {"crash": "KeyError"}}, {}),
        ({"a": RESULT}, {"inputs": "others"}),
        ({"a": RESULT}, {"all_items": ["a"]}),
    ],
)
def test_equal_records_that_show_nothing_do_not_pass(tmp_path, capsys, results, fields):
    assert kinds(tmp_path, results, results, **fields) == ["incomplete"]
    assert exit_status(tmp_path, "--part", "trials") == 2
    assert "No difference" not in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="a checkout has its Python in .venv/bin")
def test_an_interpreter_that_imports_another_checkout_is_refused(tmp_path):
    (tmp_path / ".venv").symlink_to(Path(sys.prefix))
    with pytest.raises(RecordError, match="did not import the source"):
        run_in_checkout(tmp_path, "ftlverify", "--version")


@pytest.mark.parametrize("name", CANDIDATES)
def test_the_internal_names_are_found_in_this_checkout(name):
    assert find_internal(name)
