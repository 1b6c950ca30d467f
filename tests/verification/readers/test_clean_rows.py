"""Reading many rows at once gives what reading line by line does: numbers, digits and errors."""

import numpy as np
import pytest

from ftlverify.solver import InputError
from ftlverify.verification.readers.tables.columns import POINTS, ColumnRequest
from ftlverify.verification.readers.tables.lines import Text
from ftlverify.verification.readers.text import body
from ftlverify.verification.readers.text.body import read_clean_rows
from ftlverify.verification.readers.text.delimited import parse_table

REQUEST = ColumnRequest([POINTS], {"x": "x_column", "density": "u_column"})
FORMS = ["{!r}", "{:.17g}", "{:.18e}", "{:+.3E}", "{:12.6f}", "{:g}", "{:#.0f}"]
ODD = [
    *("", " ", ".", "-", "e", "1e", "1e+", ".e1", "1.e1", ".5", "-0", "007", "1.2.3", "1e1e1"),
    *("1e00001", "1e999", "1e-999", "0e9999", "0.15-103", "1D-3", "1d3", "--1", "1-", "1 2", "1,5"),
    *("1_0", "nan", "inf", "0x10", "١", '"1"', "#", "\n", "\n\n", ",", ";", "\t", "9" * 10_001),
]


def outcome(path, text):
    try:
        table = parse_table(Text(path, text), REQUEST)
    except InputError as error:
        return str(error)
    columns = [*table.columns.values(), *table.places.values(), table.lines]
    return [column.tobytes() for column in columns], table.notes


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " ", "   "])
def test_both_readers_agree(monkeypatch, tmp_path, separator):
    random, texts = np.random.default_rng(len(separator) + ord(separator[0])), []
    for odd in [None] * 20 + ODD * 3:
        numbers = random.normal(size=(12, 3)) * 10.0 ** random.integers(-12, 12, (12, 3))
        fields = [list(map(random.choice(FORMS).format, row)) for row in numbers.tolist()]
        if odd is not None:
            fields[random.integers(12)][random.integers(3)] = odd
        texts.append("\n".join(map(separator.join, [["x", "cell", "u"], *fields])))
    monkeypatch.setattr(body, "CHUNK_SIZE", 200)
    at_once = [outcome(tmp_path, text) for text in texts]
    assert not any(isinstance(result, str) for result in at_once[:20])
    monkeypatch.setattr(body, "read_clean_rows", lambda *_: None)
    assert [outcome(tmp_path, text) for text in texts] == at_once


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_plain_rows_are_taken_at_once(separator):
    text = " 1.50|-2D-03\n\n.25| 4.0e+10 \n".replace("|", separator)
    lines, (x, u) = read_clean_rows(text, separator, 2, [0, 1])
    assert lines.tolist() == [0, 2]
    assert (x.values.tolist(), x.places.tolist()) == ([1.5, 0.25], [-2, -2])
    assert (u.values.tolist(), u.places.tolist()) == ([-0.002, 4e10], [-3, 9])
