"""Imports run one way: reports → verification → reference → solver."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["solver", "reference", "verification", "reports"]
PROBLEM_TYPES = {"arrays", "density", "errors", "jit", "pieces", "problem", "velocity"}


def imports(layer):
    """The dotted names that a layer imports from the project, without "ftlverify"."""
    names = set()
    for path in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), f"ftlverify.{layer}")
                names |= {f"{module}.{alias.name}" for alias in node.names}
    assert not {name.split(".")[0] for name in names} & set(LAYERS)
    return [name.split(".")[1:] for name in names if name.startswith("ftlverify.")]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_below(layer):
    assert {name[0] for name in imports(layer)} == set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_references_know_the_problem_types_but_not_the_scheme():
    assert {name[1] for name in imports("reference") if name[0] == "solver"} <= PROBLEM_TYPES
