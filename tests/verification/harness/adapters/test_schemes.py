"""What a solver function returns is read as it was at that moment, whatever it reuses."""

import numpy as np
import pytest
from solution_files import PERIODIC

from ftlverify.verification.harness.adapters.adapter import BadOutput
from ftlverify.verification.harness.adapters.schemes import as_solver

TIMES = np.linspace(0, PERIODIC.final_time, 4)


def snapshots(solver):
    return as_solver(solver).level(PERIODIC, 8, TIMES).snapshots


def test_arrays_may_be_changed_in_place():
    def solver(problem, n_cells, times):
        edges, u = np.linspace(*problem.domain, n_cells + 1), np.zeros(n_cells)
        for k, _ in enumerate(times):
            u += 1
            edges[3] += 0.01 * (k == 2)
            yield edges, u

    found = snapshots(solver)
    assert [s.values[0] for s in found] == [1, 2, 3, 4]
    assert [s.edges[3] - found[0].edges[3] for s in found] == pytest.approx([0, 0, 0.01, 0.01])


def test_a_repeated_end_point_is_dropped_every_time():
    def solver(problem, n_cells, times):
        x = np.linspace(*problem.domain, n_cells + 1)
        return [(x, np.arange(x.size) % n_cells + t) for t in times]

    for snapshot, t in zip(snapshots(solver), TIMES, strict=True):
        assert (snapshot.kind, snapshot.values.tolist()) == ("points", list(np.arange(8) + t))


@pytest.mark.parametrize(
    ("late", "said"), [(np.full(8, np.nan), "blown up"), (np.ones(7), "one .edges, values. for")]
)
def test_bad_values_on_a_mesh_that_was_good_are_refused(late, said):
    def solver(problem, n_cells, times):
        edges = np.linspace(*problem.domain, n_cells + 1)
        return [(edges, late if t else np.ones(n_cells)) for t in times]

    with pytest.raises(BadOutput, match=said):
        snapshots(solver)
