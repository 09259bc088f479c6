import numpy as np
import pytest

from fhough.sfdb.segments import difference, intersection, runs, union


@pytest.mark.parametrize("n", [0, 1, 2, 5, 30])
def test_sets_of_intervals_agree_with_masks_of_their_seconds(n):
    def mask(intervals):
        seconds = np.arange(50)[:, None]
        return np.any((seconds >= intervals[:, 0]) & (seconds < intervals[:, 1]), axis=1)

    random = np.random.default_rng(n)
    for _ in range(50):  # they overlap, nest, touch and repeat, and some are empty or reversed
        start = random.integers(2, 40, (2, n))
        first, second = np.stack([start, start + random.integers(-1, 8, (2, n))], axis=-1)
        assert np.array_equal(union(first), runs(mask(first)))
        assert np.array_equal(intersection(first, second), runs(mask(first) & mask(second)))
        assert np.array_equal(difference(first, second), runs(mask(first) & ~mask(second)))


def test_an_interval_may_have_no_end():
    assert union(np.array([[5, np.inf], [1, 2], [7, 8]])).tolist() == [[1, 2], [5, np.inf]]
