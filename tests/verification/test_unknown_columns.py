"""A system's file cannot pass on some components while an unread column may hold the others."""

import numpy as np
import pytest

import ftlverify as ftl

SOD = ftl.load_problem("euler_sod")


def write_files(folder, header, *, factors=(1, 1, 1), suffix="csv"):
    """Write x and as many of Sod's exact ρ, u and p as the header has names, times the factors."""
    exact, paths = ftl.entropy_solution(SOD, SOD.final_time), []
    for n_cells in (100, 193, 400):
        edges = np.linspace(*SOD.domain, n_cells + 1)
        states = SOD.system.primitive(exact.averages(edges)) * np.c_[list(factors)]
        columns = [(edges[1:] + edges[:-1]) / 2, *states][: len(header.split(",")) if header else 4]
        paths.append(folder / f"{n_cells}.{suffix}")
        if suffix == "npz":
            np.savez(paths[-1], **dict(zip(header.split(","), columns, strict=True)), probes=[1, 2])
        else:
            np.savetxt(paths[-1], np.transpose(columns), delimiter=",", header=header, comments="")
    return paths


@pytest.mark.parametrize(
    ("header", "suffix", "columns", "advice"),
    [
        ("x,rho,speedx,p", "csv", None, "velocity=speedx"),
        ("x,rho,speedx,p", "npz", None, "velocity=speedx"),
        ("x,rho,u,pgas", "csv", None, "pressure=pgas"),
        ("", "csv", "density=2", "velocity=3"),
    ],
)
def test_an_unknown_column_prevents_a_pass(tmp_path, header, suffix, columns, advice):
    checks = ftl.grade(SOD, write_files(tmp_path, header, suffix=suffix), columns=columns)
    assert ftl.verdict(checks).word == "UNDECIDED"
    assert f"--columns {advice}" in checks["detail"][checks["blocking"]].iloc[0]


@pytest.mark.parametrize(
    ("columns", "word"),
    [("velocity=speedx", "FAIL"), ("_=speedx", "PASS"), ("density,_,_", "PASS")],
)
def test_either_remedy_decides(tmp_path, columns, word):
    paths = write_files(tmp_path, "x,rho,speedx,p", factors=(1, 2, 1))
    assert ftl.verdict(ftl.grade(SOD, paths, columns=columns)).word == word


def test_a_wrong_density_still_fails(tmp_path):
    paths = write_files(tmp_path, "x,rho,speedx,p", factors=(0.8, 1, 1))
    assert ftl.verdict(ftl.grade(SOD, paths)).word == "FAIL"


@pytest.mark.parametrize(
    ("header", "suffix"), [("x,rho", "npz"), ("x,rho,rho_exact,y", "csv"), ("x,rho,,p", "csv")]
)
def test_other_columns_do_not_prevent_a_pass(tmp_path, header, suffix):
    assert ftl.verdict(ftl.grade(SOD, write_files(tmp_path, header, suffix=suffix))).word == "PASS"
