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
    "solver": ["model", "kernels", "cfl placement step", "run", "scheme"],
    "verification": [
        "harness/execution readers",
        "cases",
        "harness/measures",
        "readers/solutions",
        "harness/adapters",
        "harness/studies",
        "harness/checks harness/claims",
        "harness/diagnosis",
        "harness/verdicts harness/variable_verdicts",
        "selftest",
        "test_maximum_principle test_total_variation test_time_estimates test_convergence",
        "test_lemmas test_definition test_derived test_experiments test_own_step test_any_solver",
        "harness/claim_list",
        "harness/planning harness/user_claims",
        "harness/results",
        "harness/verifying harness/grading",
        "harness/comparing harness/converging harness/pytest_support",
    ],
    "reports": [
        "expression_code",
        "claim_collection listings names output provenance repeated_options whole_studies",
        "figures launch",
        "document",
        "nightly bench suite",
        "commands",
        "cli plugin",
    ],
}
ENTRIES = {"__init__.py", "conftest.py"}  # these stand above every part


def sources(layer):
    return sorted((ROOT / layer).rglob("*.py"))


def modules(layer):
    """Its source, without the `__init__` that holds the aliases of released names."""
    return [path for path in sources(layer) if path != ROOT / layer / "__init__.py"]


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
    imported = {name[0] for path in modules(layer) for name in imports(path)}
    assert imported == set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize("layer", PARTS)
def test_a_part_imports_only_the_parts_below_it(layer):
    rank = {part: i for i, row in enumerate(PARTS[layer]) for part in row.split()}

    def part_of(names):
        return next(part for part in ("/".join(names[:2]), names[0]) if part in rank)

    upwards = []
    for path in (path for path in sources(layer) if path.name not in ENTRIES):
        part = part_of(path.relative_to(ROOT / layer).with_suffix("").parts)
        others = {part_of(name[1:]) for name in imports(path) if name[0] == layer} - {part}
        upwards += [(path.name, other) for other in others if rank[other] >= rank[part]]
    assert upwards == []


def test_the_references_know_the_model_and_the_compiler_but_not_the_scheme():
    names = [name for path in sources("reference") for name in imports(path)]
    beyond = {".".join(n[1:3]) for n in names if n[0] == "solver" and n[1] != "model"}
    assert beyond == {"kernels.jit"}


def test_the_wheel_takes_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {path.parent.relative_to(ROOT) for layer in LAYERS for path in sources(layer)}
    packages = {".".join(["ftlverify", *folder.parts]) for folder in folders}
    assert set(listed["tool"]["setuptools"]["packages"]) == {"ftlverify", *packages}


def test_no_two_source_files_share_a_name():
    names = Counter(path.name for layer in LAYERS for path in sources(layer))
    assert {name for name, count in names.items() if count > 1} == {"__init__.py"}
