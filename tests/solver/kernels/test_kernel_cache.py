"""Compiled kernels are cached outside their package, and never outlive a change to their source."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from ftlverify.solver.kernels.jit import kernel
from .middle import FACTOR

@kernel
def scale(x):
    return FACTOR * x
"""
CALL = "from package.top import scale; print(scale(1), sum(scale.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "package").mkdir()
    (folder / "top.py").write_text(KERNEL, encoding="utf-8")
    (folder / "middle.py").write_text("from .bottom import FACTOR\n", encoding="utf-8")
    (folder / "bottom.py").write_text("FACTOR = 2\n", encoding="utf-8")
    return folder


def result_and_hits(package, cache, call=CALL, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
    command = [sys.executable, "-B", "-c", call]
    output = subprocess.check_output(command, cwd=package.parent, env=environment, encoding="utf-8")
    assert len(list(package.iterdir())) == 3
    return tuple(map(int, output.split()))


def test_a_change_to_an_imported_module_compiles_the_kernel_anew(package, tmp_path):
    assert result_and_hits(package, tmp_path / "cache") == (2, 0)
    assert result_and_hits(package, tmp_path / "cache") == (2, 1)
    (package / "bottom.py").write_text("FACTOR = 3\n", encoding="utf-8")
    assert result_and_hits(package, tmp_path / "cache") == (3, 0)


def test_kernels_run_where_no_cache_can_be_made(package, tmp_path):
    (tmp_path / "file").touch()
    assert result_and_hits(package, tmp_path / "file") == (2, 0)


@pytest.mark.parametrize(
    "middle",
    [
        "from .inner import FACTOR\n",
        "from . import (\n    inner,\n)\nFACTOR = inner.FACTOR\n",
    ],
    ids=["re-export", "whole package"],
)
def test_a_change_behind_a_package_compiles_the_kernel_anew(package, tmp_path, middle):
    (package / "middle.py").write_text(middle, encoding="utf-8")
    (package / "inner").mkdir()
    (package / "inner" / "__init__.py").write_text("from .bottom import FACTOR\n", encoding="utf-8")
    bottom = (package / "bottom.py").rename(package / "inner" / "bottom.py")
    assert result_and_hits(package, tmp_path / "cache") == (2, 0)
    bottom.write_text("FACTOR = 3\n", encoding="utf-8")
    assert result_and_hits(package, tmp_path / "cache") == (3, 0)


@pytest.mark.parametrize(("files", "kept"), [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 40)])
def test_an_empty_or_cut_file_is_replaced(package, tmp_path, files, kept):
    result_and_hits(package, cache := tmp_path / "cache")
    (file,) = cache.rglob(files)
    file.write_bytes(file.read_bytes()[:kept])
    assert result_and_hits(package, cache) == (2, 0)
    assert result_and_hits(package, cache) == (2, 1)


def test_kernels_run_where_the_cache_can_be_made_but_not_filled(package, tmp_path):
    pytest.importorskip("resource")
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); "
    assert result_and_hits(package, tmp_path / "cache", no_room + CALL) == (2, 0)
    assert result_and_hits(package, tmp_path / "cache") == (2, 0)


def test_a_file_that_holds_another_signature_is_not_run(package, tmp_path):
    result_and_hits(package, cache := tmp_path / "cache", CALL + "; scale(1.5)")
    for_integers, for_floats = sorted(cache.rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert result_and_hits(package, cache) == (2, 0)
    assert result_and_hits(package, cache) == (2, 1)


@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.ccallback; del numba.core.caching.FunctionCache",
        "del numba.core.caching.Cache._load_overload",
        "numba.core.caching.FunctionCache.__init__ = lambda self, function, new: None",
        "del numba.core.cpu.CPUTargetOptions",
    ],
)
def test_kernels_run_when_numba_changes_its_private_names(package, tmp_path, change):
    call = f"import numba.core.caching, numba.core.cpu; {change}; {CALL}"
    assert result_and_hits(package, tmp_path / "cache", call) == (2, 0)


def test_each_processor_has_its_own_folder(package, tmp_path):
    result_and_hits(package, cache := tmp_path / "cache")
    result_and_hits(package, cache, NUMBA_CPU_NAME="generic")
    (ours, generic) = cache.rglob("top.scale*.nbi")
    assert ours.parents[1] != generic.parents[1]
