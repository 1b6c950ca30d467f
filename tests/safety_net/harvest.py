"""Run the readers' tests of a checkout, and store each input that they give to a reader.

A stored call names a reader, its arguments and the files in the test's folder. It holds no object
of ftlverify, so that readers.py can repeat it in a checkout of any layout.
"""

import gzip
import hashlib
import inspect
import json
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import pytest

from ftlverify.solver import Problem, SystemProblem, load_problem

from .internal_names import find_internal
from .readers import build_problem
from .records import write_json

TEST_FILES = (
    "test_clean_rows.py",
    "test_hdf5_and_netcdf.py",
    "test_meshes.py",
    "test_problem_file.py",
    "test_scalar_problem_file.py",
    "test_solution_arrays.py",
    "test_solution_file.py",
    "test_stated_problem_file.py",
    "test_system_sections.py",
    "test_system_states.py",
    "test_tables.py",
)
INTERNAL_READERS = (
    "parse_problem",
    "read_profile",
    "read_solution",
    "read_speeds",
    "read_states",
    "snapshot_of_points",
    "solution_from_arrays",
    "states_from_arrays",
    "table_in",
)


class Harvest:
    """A pytest plugin that stores the outermost calls of the readers."""

    def __init__(self, inputs: Path) -> None:
        self.blobs = inputs / "blobs"
        self.blobs.mkdir()
        self.calls: dict[str, dict[str, Any]] = {}
        self.seen: set[str] = set()
        self.test_name, self.test_folder, self.count = "", None, 0
        self.is_reading = False

    def pytest_sessionstart(self) -> None:
        """Replace each reader, in every module that has imported it, by one that stores calls."""
        readers = {name: find_internal(name) for name in INTERNAL_READERS}
        modules = [module for name, module in sys.modules.items() if name.startswith("ftlverify")]
        for name, reader in (readers | {"load_problem": load_problem}).items():
            for module in modules:
                if vars(module).get(reader.__name__) is reader:
                    setattr(module, reader.__name__, self.storing(name, reader))

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self, item: Any) -> None:
        name = f"{item.path.stem}.{item.originalname}"
        if name != self.test_name:
            self.test_name, self.count = name, 0
        self.test_folder = item.funcargs.get("tmp_path")

    def storing(self, name: str, reader: Any) -> Any:
        def store_and_read(*arguments: Any, **keywords: Any) -> Any:
            if self.is_reading:
                return reader(*arguments, **keywords)
            self.is_reading = True
            try:
                self.store(name, inspect.signature(reader).bind(*arguments, **keywords))
                return reader(*arguments, **keywords)
            finally:
                self.is_reading = False

        return store_and_read

    def store(self, reader: str, bound: inspect.BoundArguments) -> None:
        arguments, keywords, files = list(bound.args), bound.kwargs, {}
        if reader == "parse_problem":
            file = f"{arguments[1]}.toml"
            files = {file: self.store_blob(arguments[0].encode())}
            reader, arguments, keywords = "load_problem", [file], {}
        elif reader == "table_in":
            files = {"table.txt": self.store_blob(arguments[0].content.encode())}
            reader, arguments, keywords = "read_table", ["table.txt"], {}
        elif reader == "snapshot_of_points":
            reader, keywords = "solution_from_arrays", {"values": "points", "name": "points"}
        elif not reader.endswith("from_arrays"):
            arguments[0], files = self.store_files(Path(os.path.abspath(arguments[0])))
        problem = None
        if hasattr(arguments[-1], "fingerprint"):
            problem = describe_problem(arguments.pop())
        call = {
            "reader": reader,
            "arguments": self.store_blob(pickle.dumps((arguments, keywords))),
            "problem": problem,
            "files": files,
        }
        if (text := json.dumps(call)) not in self.seen:
            self.seen.add(text)
            self.count += 1
            self.calls[f"{self.test_name or 'import'}-{self.count}"] = call

    def store_files(self, path: Path) -> tuple[str, dict[str, str | None]]:
        """The relative path, and the files around it, which it may name. A folder has no blob."""
        is_in_test_folder = self.test_folder and path.is_relative_to(self.test_folder)
        root = self.test_folder if is_in_test_folder else path.parent
        files = {}
        for file in sorted(root.rglob("*") if is_in_test_folder else root.glob("*")):
            blob = self.store_blob(file.read_bytes()) if file.is_file() else None
            files[file.relative_to(root).as_posix()] = blob
        return path.relative_to(root).as_posix(), files

    def store_blob(self, content: bytes) -> str:
        name = hashlib.sha256(content).hexdigest()[:20]
        if not (self.blobs / name).exists():
            (self.blobs / name).write_bytes(gzip.compress(content, compresslevel=1, mtime=0))
        return name


def describe_problem(problem: Any) -> dict[str, Any]:
    """Plain data from which `build_problem` makes this problem with piecewise-constant data."""
    data = {"final_time": problem.final_time, "boundary": problem.boundary}
    if isinstance(problem, SystemProblem):
        parameter = "gamma" if hasattr(problem.system, "gamma") else "gravity"
        data[parameter] = getattr(problem.system, parameter)
        edges, values = problem.edges, problem.states
    else:
        law = "velocity" if isinstance(problem, Problem) else "flux"
        data[law] = getattr(problem, law).description
        edges, values = problem.initial.edges, problem.initial.values
    data |= {"edges": edges.tolist(), "values": values.tolist()}
    assert build_problem(data).fingerprint == problem.fingerprint, f"cannot store {problem}"
    return data


def harvest(checkout: Path, inputs: Path) -> int:
    tests = []
    for name in TEST_FILES:
        if not (found := list((checkout / "tests").rglob(name))):
            raise FileNotFoundError(f"{checkout} has no {name}: update TEST_FILES in harvest.py")
        tests += map(str, found)
    plugin = Harvest(inputs)
    options = ["-q", "-p", "no:cacheprovider", "--basetemp", "pytest"]
    status = pytest.main([*options, *tests], plugins=[plugin])
    write_json(inputs / "reader_calls.json.gz", plugin.calls)
    return status


if __name__ == "__main__":
    sys.exit(harvest(*map(Path, sys.argv[1:])))
