"""Text is read and written with a stated encoding, since the default on Windows is not UTF-8.

ruff's rule PLW1514 sees only objects that it knows to be paths. It misses `(folder / name)`, every
fixture, and the output of a subprocess.
"""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["docs", "examples", "package", "reference", "reports", "solver", "tests", "verification"]
SUBPROCESS_CALLS = {"run", "Popen", "call", "check_call", "check_output"}


def lacks_an_encoding(call):
    """Return whether a call reads or writes text in the encoding of the locale."""
    is_method = isinstance(call.func, ast.Attribute)
    name = call.func.attr if is_method else getattr(call.func, "id", "")
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if "encoding" in keywords:
        return False
    if name in ("read_text", "write_text"):
        return is_method and len(call.args) == (name == "write_text")
    if name in SUBPROCESS_CALLS:
        return bool(keywords.keys() & {"text", "universal_newlines", "errors"})
    if name in ("open", "fdopen"):
        position = 0 if is_method and name == "open" else 1  # of the mode
        mode = call.args[position] if len(call.args) > position else keywords.get("mode")
        return mode is None or bool(re.fullmatch(r"'[rwxat+]+'", ast.unparse(mode)))
    return False


def bare_calls(code):
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return list(filter(lacks_an_encoding, calls))


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_text_has_an_encoding(folder):
    bare = [
        f"{path.relative_to(ROOT)}:{call.lineno}"
        for path in (ROOT / folder).rglob("*.py")
        for call in bare_calls(path.read_text(encoding="utf-8"))
    ]
    assert bare == [], 'pass encoding="utf-8"'


def test_the_rule_tells_bare_text_from_bytes_and_from_a_stated_encoding():
    bare = "(a / b).read_text(); a.write_text(b); open(a); a.open('w'); s.run(a, text=True)"
    right = "a.read_text('ascii'); open(a, 'rb'); a.open(encoding=b); os.open(a, b); s.run(a)"
    assert (len(bare_calls(bare)), len(bare_calls(right))) == (5, 0)
