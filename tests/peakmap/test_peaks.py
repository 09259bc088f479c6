import numpy as np
import pytest

from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.periodograms import between_bins
from fhough.peakmap.vote_rules import Peaks
from fhough.peakmap.votes import MISSING, calibrate
from fhough.sfdb.simulation import simulate
from fhough.theory.peaks import p0

from support.simulation import gappy, span


def test_a_peak_is_a_local_maximum_over_the_threshold():
    votes = Peaks().votes(np.array([0, 3, 4, 1, 2, 1, 2.6, 0]), 2.5)
    assert np.flatnonzero(votes).tolist() == [2, 6]


@pytest.mark.parametrize("level", ["two-way", "ar"])
@pytest.mark.parametrize(("interlaced", "expected"), [(False, p0(2.5)), (True, 0.070)])
def test_the_share_of_peaks_in_noise(interlaced, expected, level):
    sfdb = simulate("H1", span(20), (100, 100.5), 8192, 1e-23, interlaced=interlaced)
    peakmap = make_peakmap(sfdb, noise_level=level)
    # The noise of the level itself adds under 0.001.
    assert peakmap.values.mean() == pytest.approx(
        expected + 0.0005, abs=0.0005 + 4 * 0.27 / np.sqrt(peakmap.values.size)
    )
    assert np.median(peakmap.noise) / 1e-46 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("cells", [2, 4])
def test_interpolation_is_zero_padding(cells):
    samples = np.random.default_rng(0).standard_normal((20, 8192)).view(complex)
    padded = np.fft.fft(samples, 4096 * cells)[:, 500 * cells : 1000 * cells]
    error = np.abs(between_bins(padded[:, ::cells], 1 / cells) - padded[:, 1::cells])[:, 50:-50]
    assert np.mean(error**2) < 0.005 * np.mean(np.abs(padded) ** 2)


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_empty_bins_are_missing_data_and_mostly_empty_ffts_weigh_less(statistic):
    sfdb = simulate("H1", gappy(5, 2), (100, 100.5), 2048, 1e-23)
    sfdb.data[3, 100:300] = sfdb.data[5] = 0
    votes = calibrate(make_peakmap(sfdb, statistic))
    assert np.all(votes.cells[3, :: votes.peakmap.cells_per_bin][100:300] == MISSING)
    assert votes.peakmap.dropped.tolist() == [(sfdb.start[5], 0)]
    sfdb = sfdb.rows(np.arange(len(sfdb.start)) != 5)
    assert np.median(votes.sensitivity / sfdb.live) * 1e-46 == pytest.approx(1, abs=0.05)
    assert votes.sensitivity[sfdb.live < 0.5].max() * 1e-46 < 0.7
