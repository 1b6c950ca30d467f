"""A user's module is imported as their own program imports it, and only in a worker."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ftlverify.solver import InputError
from ftlverify.verification.harness.adapters.scheme_file import load_scheme
from ftlverify.verification.harness.execution.workers import local_pool

KERNEL = """\
from numba import njit
import numpy as np

@njit(cache=True)
def total(n):
    return np.ones(n).sum()

def run():
    return total(3)
"""
SPAWNING = """\
import multiprocessing
from pathlib import Path

def read(name):
    return Path(__file__).with_name(name).read_text()

def run():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map_async(read, ["data.txt"]).get(60)
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def result_of(spec):
    with local_pool() as pool:
        return pool.call(pickle.dumps(load_scheme(spec).function))


@pytest.mark.parametrize(
    ("file", "their_program"),
    [
        ("mine.py", ["-c", "import mine; mine.run()"]),
        ("pack/mine.py", ["-c", "import pack.mine; pack.mine.run()"]),
        ("mine.v2.py", ["mine.v2.py"]),
    ],
)
def test_their_cached_kernel_still_loads_afterwards(file, their_program):
    write({"pack/__init__.py": "", file: KERNEL + "if __name__ == '__main__':\n    run()\n"})
    assert result_of(f"{file}:run") == 3
    subprocess.run([sys.executable, *their_program], check=True)


@pytest.mark.parametrize("file", ["work/mine.py", "work/random.py", "work/numpy.py"])
def test_a_solver_may_spawn_processes_even_if_its_name_is_taken(file):
    write({file: SPAWNING, "work/data.txt": "beside it"})
    assert result_of(f"{file}:run") == ["beside it"]


PACKAGE = {
    "pack/__init__.py": "",
    "pack/fluxes.py": "NAME = __name__",
    "pack/inner/__init__.py": "",
    "pack/inner/mine.py": "from ..fluxes import NAME\ndef run(): return __name__, NAME",
}


@pytest.mark.parametrize("place", ["pack.inner.mine", "pack/inner/mine.py"])
def test_a_module_in_a_package_travels_with_it(place):
    write(PACKAGE)
    solver = load_scheme(f"{place}:run")
    assert Path("pack/fluxes.py").resolve() in solver.function.imported
    shutil.rmtree("pack")
    with local_pool() as pool:
        assert pool.call(pickle.dumps(solver.function)) == ("pack.inner.mine", "pack.fluxes")


def test_an_installed_module_is_found_by_its_name(monkeypatch):
    write({f"elsewhere/{name}": text for name, text in PACKAGE.items()})
    monkeypatch.syspath_prepend(Path("elsewhere").resolve())
    assert result_of("pack.inner.mine:run") == ("pack.inner.mine", "pack.fluxes")


def test_one_worker_imports_the_file_once_and_this_process_never():
    write({"mine.py": "import os\nprint(os.getpid(), file=open('log', 'a'))\nrun = os.getpid"})
    worker = result_of("mine.py:run")
    assert Path("log").read_text(encoding="utf-8").split() == [str(worker)]
    assert worker != os.getpid()


@pytest.mark.parametrize(
    ("spec", "text", "message"),
    [
        ("mine.py", "", "FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION"),
        ("other.py:run", "", "cannot read the file other.py"),
        ("no.such:run", "", "there is no module no.such"),
        ("mine:rum", "def run(): pass", "has no function rum; it has: run"),
        ("mine.py:run", "\nimport absent", "mine.py, line 2 failed with ModuleNotFoundError"),
        ("mine.py:run", "import os; os._exit(0)", "importing mine.py failed.*exit status 0"),
        (
            "mine.py:run",
            "from ftlverify.verification import verify\nrun = print\nverify('mine.py:run')",
            "line 3 .* a worker cannot start workers",
        ),
    ],
)
def test_what_cannot_be_imported_is_bad_input(spec, text, message):
    write({"mine.py": text})
    with pytest.raises(InputError, match=message):
        load_scheme(spec)


def test_an_import_that_hangs_is_stopped():
    write({"mine.py": "import time; time.sleep(600)"})
    with pytest.raises(InputError, match=r"the import was stopped at the time limit of 0\.2 s"):
        load_scheme("mine.py:run", timeout=0.2)
