"""A system's parameter is printed with all its digits."""

from dataclasses import replace

from gas_solvers import finite_volumes

import ftlverify as ftl
from ftlverify.reports.document.error_tables import _describe_problem
from ftlverify.verification.cases.problem_file import parse_problem
from ftlverify.verification.cases.selection import CASE_FILES


def sod_with(gamma):
    return parse_problem(CASE_FILES["euler_sod"].replace("1.4", gamma), "sod")


def test_a_solver_with_five_thirds_passes_and_is_told_of_a_rounded_gamma():
    def monatomic(problem, n_cells, times):
        return finite_volumes()(replace(problem, system=ftl.Euler(5 / 3)), n_cells, times)

    assert "fail" not in set(ftl.verify(monatomic, [sod_with('"5/3"')], depth="quick")["status"])
    rounded = ftl.verify(monatomic, [sod_with("1.6666667")], depth="quick")
    assert "the problem has γ = 1.6666667" in rounded.to_csv()


def test_the_table_of_cases_has_all_digits():
    assert _describe_problem(sod_with('"5/3"'))["parameter"] == "γ = 1.6666666666666667"
