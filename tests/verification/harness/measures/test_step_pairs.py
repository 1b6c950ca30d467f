"""The distances between steps of a run, against those of the references."""

import numpy as np

from ftlverify.reference import l1_distance, wasserstein_distance
from ftlverify.solver import Density
from ftlverify.verification.harness.measures.step_pairs import pair_distances

RNG = np.random.default_rng(0)
EDGES = np.cumsum(RNG.choice([0.25, 0.5, 1], (4, 12)), axis=1)  # rows share some edges
ANY, UNIT_MASSES = RNG.uniform(0, 1, (4, 11)), 1 / np.diff(EDGES)
PAIRS = np.transpose(np.triu_indices(4))


def test_each_distance_is_taken_with_its_own_values():
    l1, d1 = pair_distances(EDGES, ANY, UNIT_MASSES, PAIRS)
    for found, distance, values in (l1, l1_distance, ANY), (d1, wasserstein_distance, UNIT_MASSES):
        rows = list(map(Density.piecewise_constant, EDGES, values))
        expected = [distance(rows[i], rows[j]) for i, j in PAIRS]
        np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_crossed_particles_and_nans_give_nan():
    edges, values = EDGES.copy(), ANY.copy()
    edges[1, 5], values[2, 3] = edges[1, 7], np.nan
    l1, d1 = pair_distances(edges, values, UNIT_MASSES, np.array([(0, 1), (0, 2), (0, 3)]))
    assert (np.isnan(l1).tolist(), np.isnan(d1).tolist()) == ([1, 1, 0], [1, 0, 0])
