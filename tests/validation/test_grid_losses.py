"""What the grids and the stack maps cost a signal."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.hough.direct import hough_map
from fhough.hough.search import searches_of
from fhough.peakmap.peakmap import Peakmap
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.statistics.interface import BandData
from fhough.statistics.number_count import count_track

from support.simulation import grid_for, o3_segments, random_source
from support.transforms import kept_ratios

pytestmark = pytest.mark.validate
CASES = [
    (20, 8192, 365),
    (100, 8192, 365),
    (100, 8192, 10),
    (60, 4096, 120),
    (300, 4096, 60),
    (1000, 1024, 365),
    (2000, 1024, 30),
    (2000, 256, 10),
]
# Its first pass skips every other slope.
POWER_CASES = [(20, 8192, 365), (100, 8192, 365), (300, 4096, 60), (1000, 1024, 365)]


@pytest.mark.parametrize(
    ("frequency", "t_fft", "days", "statistic"),
    [*((*case, "peaks") for case in CASES), *((*case, "power") for case in POWER_CASES)],
)
def test_stack_maps_keep_the_critical_ratio(frequency, t_fft, days, statistic):
    segments = o3_segments("H1", days)
    kept = np.concatenate(
        [kept_ratios(frequency, t_fft, days, segments, 40, seed, statistic) for seed in range(8)]
    )
    shares = kept[:, 0] / kept[:, 1]
    print(f"kept: {shares.mean():.2%} +- {shares.std() / np.sqrt(len(shares)):.2%}")
    assert shares.mean() >= 0.985


def without_noise(source, grid):
    """A peakmap that has just the signal's peak in each FFT."""
    start = np.arange(*grid.interval, 16 * grid.t_fft + 1)
    bins = np.rint(signal.track(source, detector_state("H1", start + grid.t_fft / 2)) * grid.t_fft)
    first = int(bins.min()) - 640
    values = (first + np.arange(1408) == bins[:, None]).astype(np.uint8)
    ones = np.ones((len(start), 12))
    return Peakmap("H1", grid.t_fft, first, "peaks", 2.5, 0.0, start, ones[:, 0], values, ones)


def kept_counts(source, wide):
    """The best count on each grid over the count on the true track."""
    band = (source.frequency - 20 / wide.t_fft, source.frequency + 20 / wide.t_fft)
    grid, peakmap = replace(wide, band=band), without_noise(source, wide)
    data = BandData("H1", grid, peakmap, lines=np.empty((0, 2)))
    (search,), votes = searches_of([data], "peaks"), data.votes()
    direction = signal.direction_of(source)
    true = np.array([source.spindown])
    near = grid.sky[np.argsort(-grid.sky.directions @ direction)[:20]]
    coarse = replace(grid, settings=grid.settings.model_copy(update={"k_f": 1}))

    def best(grid, directions, spindowns):
        return max(
            hough_map(votes, grid, each, spindowns).critical_ratio.max() for each in directions
        )

    kept = {
        "frequency, K_f = 1": best(coarse, [direction], true),
        "frequency, K_f = 10": best(grid, [direction], true),
        "frequency and spin-down": best(grid, [direction], None),
        "frequency and sky": best(grid, near.directions, true),
        "all three": best(grid, near.directions, None),
        "the search, refined": search.candidates(near)["cr"].max(),
    }
    return {name: value / count_track(votes, source).critical_ratio for name, value in kept.items()}


def test_the_grids_lose_no_more_than_the_papers():
    """As in the paper, the signals have no noise, and amplitude goes as the root of the count."""
    random, grid = np.random.default_rng(0), grid_for((200, 201), 1024, 365, (-3e-10, 1e-10))
    kept = [kept_counts(random_source(random, grid), grid) for _ in range(300)]
    losses = {name: 1 - np.sqrt([each[name] for each in kept]) for name in kept[0]}
    errors = {name: loss.std() / np.sqrt(len(loss)) for name, loss in losses.items()}
    for name, loss in losses.items():
        print(f"{name}: {loss.mean():.1%} +- {errors[name]:.1%}")
    # A template off by x bins keeps 1 - x of the peaks, and x is uniform up to 1 / (2 K_f).
    for name, k_f in (("frequency, K_f = 1", 1), ("frequency, K_f = 10", 10)):
        expected = 1 - np.sqrt(1 - np.linspace(0, 0.5 / k_f, 1000)).mean()
        assert losses[name].mean() == pytest.approx(expected, abs=4 * errors[name])
    assert losses["frequency, K_f = 10"].mean() < 0.036
    assert losses["all three"].mean() < 0.10 + 2 * errors["all three"]
    assert losses["the search, refined"].mean() < losses["all three"].mean()
