"""The layout: imports run one way, between the four folders and between their sub-packages."""

import ast
import tomllib
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["solver", "reference", "verification", "reports"]
# From the bottom up. A part is a sub-package or a file, and may import only the rows above its own.
PARTS = {
    "solver": ["problems", "files kernels", "cfl placement step", "run", "scheme"],
    "verification": [
        "execution classic_cases further_cases system_cases case",
        "measures",
        "solvers",
        "studies",
        "checks",
        "diagnosis",
        "verdicts",
        "trials",
        "paper",
        "cases",
        "planning",
        "results",
        "verifying grading",
        "pytest_support",
    ],
    "reports": [
        "listings names output provenance whole_studies",
        "figures launch",
        "document",
        "nightly bench suite",
        "commands",
        "cli plugin",
    ],
}
ENTRIES = {"__init__", "conftest", "test_suite"}  # these stand above every part


def sources(layer):
    return sorted((ROOT / layer).rglob("*.py"))


def imports(path):
    """The dotted names that a file imports from the project, as lists and without "ftlverify"."""
    package, names = ".".join(["ftlverify", *path.relative_to(ROOT).parent.parts]), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names |= {f"{module}.{alias.name}" for alias in node.names}
    assert not {name.split(".")[0] for name in names} & set(LAYERS)
    return [name.split(".")[1:] for name in names if name.startswith("ftlverify.")]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_itself_and_those_below(layer):
    imported = {name[0] for path in sources(layer) for name in imports(path)}
    assert imported == set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("layer", PARTS)
def test_a_part_imports_only_the_parts_below_it(layer):
    rank = {part: i for i, row in enumerate(PARTS[layer]) for part in row.split()}
    upwards = []
    for path in sources(layer):
        part = path.relative_to(ROOT / layer).parts[0].removesuffix(".py")
        others = {name[1] for name in imports(path) if name[0] == layer} - {part}
        if part not in ENTRIES:
            upwards += [(path.name, other) for other in others if rank[other] >= rank[part]]
    assert upwards == []


def test_the_references_know_the_problems_and_the_compiler_but_not_the_scheme():
    names = [name for path in sources("reference") for name in imports(path)]
    beyond = {".".join(n[1:3]) for n in names if n[0] == "solver" and n[1] != "problems"}
    assert beyond == {"kernels.jit"}


def test_the_wheel_takes_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {path.parent.relative_to(ROOT) for layer in LAYERS for path in sources(layer)}
    packages = {".".join(["ftlverify", *folder.parts]) for folder in folders}
    assert set(listed["tool"]["setuptools"]["packages"]) == {"ftlverify", *packages}


def test_no_two_source_files_share_a_name():
    names = Counter(path.name for layer in LAYERS for path in sources(layer))
    assert {name for name, count in names.items() if count > 1} == {"__init__.py"}
