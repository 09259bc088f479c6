import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from fhough.config.schema import Coincidence
from fhough.physics.parameters import N_SPINS, SPIN_AXES
from fhough.ranking import matching
from fhough.ranking.clustering import cluster
from fhough.ranking.coincidence import Members, coincident_pairs
from fhough.ranking.ranks import Intervals, Ranks
from fhough.templates.candidate import CANDIDATE
from fhough.templates.distance import Steps, squared_distance
from fhough.theory.parameter_space import expected_coincidences

from support.coherent import as_candidates
from support.simulation import grid_for, random_source

STEPS = Steps(20.0, SPIN_AXES[:2], np.eye(2, N_SPINS) / [[1e-3], [1e-10]])


def points(*rows):
    """From rows of longitude, latitude, frequency and spin-down."""
    candidates = np.zeros(len(rows), CANDIDATE)
    for name, column in zip(
        ("longitude", "latitude", "frequency", "spindown"), np.transpose(rows), strict=True
    ):
        candidates[name] = column
    return STEPS.coordinates(candidates)


def random_points(random, n):
    """Clumps, loners and repeats, many of them near the ecliptic."""
    centres = random.uniform([0, -0.9, 100, 0], [1, 0.9, 100.02, 1e-9], (n // 6, 4))
    spread = random.choice([0, 1, 3], (n, 1)) * [0.03, 0.05, 5e-4, 5e-11]
    return points(
        *(centres[random.integers(len(centres), size=n)] + spread * random.standard_normal((n, 4)))
    )


def distances(first, second):
    flat = np.sum((first[:, None, :4] - second[:, :4]) ** 2, axis=-1)
    a, b = np.abs(first[:, None, 4]), np.abs(second[:, 4])
    return np.sqrt(flat + (first[:, None, 4] * second[:, 4] < 0) * ((a + b) ** 2 - (a - b) ** 2))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ((1, 0.6, 100, 0), (1, 0.6, 100.003, 4e-10), 5),
        ((1, 0.6, 100, 0), (1 + 2 / (20 * np.cos(0.6)), 0.6, 100, 0), 2),
        ((1, 0.55, 100, 0), (1, 0.65, 100, 0), 0.1 * 20 * np.sin(0.6)),
        ((0.01, 0, 100, 0), (2 * np.pi - 0.01, 0, 100, 0), 0.4),
        ((0, np.pi / 2, 100, 0), (3, np.pi / 2, 100, 0), 0),
        ((1, 0.6, 100, 0), (1, -0.6, 100, 0), 2 * 20 * (1 - np.cos(0.6))),
    ],
)
def test_distance_is_the_papers(first, second, expected):
    both = points(first, second)
    assert np.sqrt(squared_distance(both, 0, both, 1)) == pytest.approx(
        expected, rel=2e-3, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(10))
def test_clusters_are_the_connected_components(seed):
    random = np.random.default_rng(seed)
    found, distance = random_points(random, 600), random.uniform(0.7, 3)
    count, expected = connected_components(distances(found, found) <= distance)
    labels = cluster(found, distance)
    assert 1 < count < 600
    assert len(set(zip(labels, expected, strict=True))) == labels.max() + 1 == count


@pytest.mark.parametrize("seed", range(10))
def test_each_two_coincident_clusters_give_their_most_significant_pair(seed):
    random = np.random.default_rng(seed)
    a, b = (
        Members(p, cluster(p, 2), random.random(300))
        for p in np.split(random_points(random, 600), 2)
    )
    best = {}
    for i, j in np.argwhere(distances(a.points, b.points) <= 3):
        entry = (a.significance[i] + b.significance[j], i, j)
        best[a.cluster[i], b.cluster[j]] = max(best.get((a.cluster[i], b.cluster[j]), entry), entry)
    assert len(best) > 5
    assert sorted(map(tuple, coincident_pairs(a, b, 3))) == sorted(
        pair[1:] for pair in best.values()
    )


def test_a_giant_cluster_and_no_candidates_at_all():
    giant = np.random.default_rng(0).uniform(0, 6, (300_000, 5))  # 1e10 close pairs
    members = Members(giant, cluster(giant, 2), giant[:, 0].copy())
    assert members.cluster.max() == 0
    ((i, j),) = coincident_pairs(members, members, 3)
    assert i == j == np.argmax(giant[:, 0])
    none = Members(giant[:0], cluster(giant[:0], 2), np.empty(0))
    assert coincident_pairs(members, none, 3).shape == (0, 2)


def test_chance_coincidences_follow_the_papers_appendix():
    random, n, sides = np.random.default_rng(0), 50_000, np.array([200, 200, 200, 200, 1])
    a, b = (Members(p, cluster(p, 2), np.zeros(n)) for p in random.uniform(0, sides, (2, n, 5)))
    expected = expected_coincidences(n, n, sides.prod(), np.pi**2 / 2 * 3**4)
    assert expected > 500
    assert len(coincident_pairs(a, b, 3)) == pytest.approx(expected, abs=4 * np.sqrt(expected))


@pytest.mark.parametrize("directed", [False, True])
def test_a_second_spindown_is_one_more_coordinate(directed):
    random = np.random.default_rng(directed)
    first, second = (
        np.column_stack([random_points(random, 300), random.uniform(0, 4, 300)]) for _ in range(2)
    )
    if directed:
        first[:, [0, 1, 4]] = second[:, [0, 1, 4]] = 3, 7, 1

    def apart(a, b):
        return np.hypot(distances(a, b), a[:, None, 5] - b[:, 5])

    count, expected = connected_components(apart(first, first) <= 1.5)
    assert (
        len({*zip(cluster(first, 1.5), expected, strict=True)})
        == count
        == cluster(first, 1.5).max() + 1
    )
    alone = [Members(each, np.arange(300), np.zeros(300)) for each in (first, second)]
    pairs = sorted(map(tuple, coincident_pairs(*alone, 3.0).tolist()))
    assert pairs == sorted(map(tuple, np.argwhere(apart(first, second) <= 3).tolist())) != []


@pytest.mark.parametrize("seed", range(3))
def test_matching_in_slabs_of_frequency_changes_no_coincidence(monkeypatch, seed):
    random, grid = np.random.default_rng(seed), grid_for((100, 100.02), 1024, 30)
    datasets = []
    for _ in range(3):
        found = as_candidates([random_source(random, grid) for _ in range(500)])
        found["cr"] = random.normal(4, 0.5, len(found))
        ranks = Ranks(found, Intervals(grid.band, 0.01))
        datasets.append(matching.Clustered.of(grid, found, ranks, 2))
    whole = matching.match(datasets, Coincidence()).members
    monkeypatch.setattr(matching, "_MATCHED_AT_ONCE", 37)
    assert matching.match(datasets, Coincidence()).members.tolist() == whole.tolist()
    assert 20 < np.sum(whole.min(axis=1) >= 0) < len(whole)
