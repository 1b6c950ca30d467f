"""The one-token changes of a line of C, found from its text alone."""

import re
from itertools import pairwise
from typing import NamedTuple

TOKEN = re.compile(r"\d+\.?\d*(?:e-?\d+)?|[\w.]+|\+\+|--|&&|\|\||[-+<>=!]=|\S")
OPPOSITES = {"+": "-", "-": "+", "*": "/", "/": "*", "+=": "-=", "-=": "+=", "&&": "||"}
NEARLY = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
REVERSED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
EXTREMES = {"fmin": "fmax", "fmax": "fmin"}
FACTORS = (2, 0.5, 1.01)
BETWEEN_SUMS = {*NEARLY, "=", "+=", "-=", "&&", "||", "?", ":", ",", ";", "return"}


class Edit(NamedTuple):
    """`new` takes the place of line[start:stop]."""

    start: int
    stop: int
    new: str
    kind: str


def edits(code):
    """Every change of a line without its comment. A loop's header is only put off by one."""
    tokens = list(TOKEN.finditer(code))
    if tokens[0][0] == "for":
        return sorted(_loop_bounds(tokens))
    finders = _operators, _indices, _constants, _functions, _terms
    return sorted(edit for find in finders for edit in find(tokens))


def _loop_bounds(tokens):
    for token, after in pairwise(tokens):
        if token[0] in NEARLY:
            yield Edit(*token.span(), NEARLY[token[0]], "loop-bound")
        elif after[0] == ";":
            yield from _off_by_one(token, "loop-bound")


def _off_by_one(token, kind):
    text = token[0]
    if text.isdigit():
        neighbours = [str(k) if k >= 0 else f"({k})" for k in (int(text) - 1, int(text) + 1)]
    else:
        neighbours = [f"{text} - 1", f"{text} + 1"]
    return [Edit(*token.span(), new, kind) for new in neighbours]


def _operators(tokens):
    for k, token in enumerate(tokens):
        if token[0] == "-" and not _is_binary(tokens, k):
            yield Edit(*token.span(), "", "operator")
            continue
        for table in (OPPOSITES, NEARLY, REVERSED):
            if token[0] in table:
                yield Edit(*token.span(), table[token[0]], "operator")


def _indices(tokens):
    """Each whole number, and the last name of an index that holds no number."""
    for k, token in enumerate(tokens):
        if token[0].isdigit():
            yield from _off_by_one(token, "index")
        elif token[0] == "[":
            index = tokens[k + 1 : _closing(tokens, k)]
            if not any(part[0].isdigit() for part in index):
                yield from _off_by_one(index[-1], "index")


def _constants(tokens):
    for token in tokens:
        if token[0][0].isdigit() and not token[0].isdigit():
            value = float(token[0])
            for new in [value * factor for factor in FACTORS] if value else (1.0, 0.01):
                yield Edit(*token.span(), repr(float(f"{new:.12g}")), "constant")


def _functions(tokens):
    for token in tokens:
        if token[0] == "fabs":
            yield Edit(*token.span(), "", "fabs")
        elif token[0] in EXTREMES:
            yield Edit(*token.span(), EXTREMES[token[0]], "min-max")


def _terms(tokens):
    """Each term of a sum dropped, but in an index, where that is being off by one or two."""
    depth = 0
    for k, token in enumerate(tokens):
        depth += (token[0] == "[") - (token[0] == "]")
        if token[0] in "+-" and _is_binary(tokens, k) and not depth:
            yield Edit(tokens[k - 1].end(), tokens[_term_end(tokens, k, 1)].end(), "", "term")
            first = _term_end(tokens, k, -1)
            if tokens[first - 1][0] not in "+-":
                stop = tokens[k + 1].start() if token[0] == "+" else token.start()
                yield Edit(tokens[first].start(), stop, "", "term")


def _is_binary(tokens, k):
    before = tokens[k - 1][0]
    return before != "return" and (before[-1].isalnum() or before in ")]")


def _closing(tokens, k):
    return next(j for j in range(k, len(tokens)) if tokens[j][0] == "]")


def _term_end(tokens, k, way):
    """The farthest token of the term after (way = 1) or before (way = -1) the sign at k."""
    depth = 0
    while True:
        text = tokens[k + way][0]
        depth += way * ((text in "([{") - (text in ")]}"))
        is_sign = text in "+-" and _is_binary(tokens, k + way)
        if depth < 0 or (depth == 0 and (is_sign or text in BETWEEN_SUMS)):
            return k
        k += way
