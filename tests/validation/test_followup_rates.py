"""How many true signals get through verification and follow-up, and how good their errors are."""

from collections import Counter

import numpy as np
import pytest

from fhough.sfdb.simulation import simulate

from support.coverage import covered
from support.simulation import (
    ASD,
    bins_apart,
    follow,
    grid_for,
    o3_segments,
    random_source,
    ranked,
    searched,
    with_ratio,
)

pytestmark = pytest.mark.validate
NOISE = {"H1": ASD, "L1": 0.75 * ASD}
BANDS = [(frequency, 2048, 60, 1e-9) for frequency in range(40, 120, 5)]
BANDS += [
    (200, 1024, 120, 1e-9),
    (25, 4096, 361, 1e-10),
    (20, 8192, 361, 1e-10),
    (22, 8192, 183, 1e-10),
]


def followed_signals(frequency, t_fft, days, steepest):
    """Pairs of a source that reached a coincidence in a blind search, and its row."""
    random, grid = (
        np.random.default_rng(frequency),
        grid_for((frequency, frequency + 1.2), t_fft, days, (-steepest, steepest / 10)),
    )
    sources = [
        with_ratio(
            random_source(random, grid, f + 0.06 * random.random()),
            3.5 * 8 ** random.random() ** 2,
            grid,
        )
        for f in frequency + 0.02 + 0.1 * np.arange(12)
    ]
    band = (grid.data_band[0], grid.data_band[1] + 0.04)
    ffts = {
        name: simulate(name, o3_segments(name, days), band, t_fft, asd, sources)
        for name, asd in NOISE.items()
    }
    found = searched(ffts, grid)
    table = ranked(found)
    near = [[row for row in table if bins_apart(row, source, grid) < 1] for source in sources]
    outcome = follow(ffts, found, [row for rows in near for row in rows])
    for source, rows in zip(sources, near, strict=True):
        if rows:
            ours = outcome.survivors_at(source) or sorted(
                outcome.table, key=lambda row: bins_apart(row, source, grid)
            )
            yield source, ours[0]


def test_signals_survive_and_their_errors_cover_the_truth():
    found = [pair for band in BANDS for pair in followed_signals(*band)]
    survived = [(source, row) for source, row in found if row.survived]
    print(
        f"{len(survived)} of {len(found)} survive;",
        Counter(row.veto for _, row in found if row.veto),
    )
    shares = {}
    for name in ("frequency", "spindown", "ra", "dec", "h0", "cos_iota", "psi"):
        period = {"ra": 2 * np.pi, "psi": np.pi / 2}.get(name)
        apart = np.array([getattr(row, name) - getattr(source, name) for source, row in survived])
        apart = (apart + period / 2) % period - period / 2 if period else apart
        pulls = np.abs(apart) / [getattr(row, f"{name}_error") for _, row in survived]
        shares[name] = np.mean(pulls < 1), np.mean(pulls < 2)
        print(f"{name}: {shares[name][0]:.0%} within one error, {shares[name][1]:.0%} within two")
    assert len(found) >= 200
    assert len(survived) >= 0.97 * len(found)
    for name, measured in shares.items():
        for share, stated in zip(measured, (0.683, 0.954), strict=True):
            assert share == pytest.approx(
                stated, abs=4 * np.sqrt(stated * (1 - stated) / len(survived))
            ), name


@pytest.mark.parametrize(
    ("runs", "detectors", "first_seed"),
    [
        ([(0, 15)], ["H1"], 1000),
        ([(0, 15)], ["H1", "L1"], 2000),
        ([(0, 5), (366, 371)], ["H1"], 6000),
        ([(0, 5), (366, 371)], ["H1", "L1"], 4000),
        ([(0, 12), (450, 458)], ["H1"], 5000),
    ],
)
def test_errors_cover_the_truth_with_and_without_a_gap_of_a_year(runs, detectors, first_seed):
    covered(runs, detectors, range(first_seed, first_seed + 80))
