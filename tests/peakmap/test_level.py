"""The noise level against the truth of a simulation, and data that only look quiet."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.peakmap.overview import blind_share, noise_ratio, quiet_data_notes
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import MISSING, calibrate
from fhough.physics.source import Source
from fhough.sfdb.database import concatenate
from fhough.sfdb.simulation import simulate
from fhough.sfdb.timeseries import interlace
from fhough.statistics.number_count import count_track

from support.simulation import ASD, DAY, START, add_line, gappy, span, with_strength

BAND = (100, 100.4)
LEVELS = pytest.mark.parametrize("level", ["two-way", "ar"])


def bump(frequencies):
    return 1 + 8 / (1 + ((frequencies - 100.25) / 0.008) ** 2)


def bumpy():
    frequencies = np.linspace(99.9, 100.5, 6001)
    curve = np.column_stack([frequencies, ASD * np.sqrt(bump(frequencies))])
    return simulate("H1", gappy(60, 0), BAND, 8192, curve)


def sfts(days=20, t_fft=1800):
    return simulate("H1", span(days), BAND, t_fft, ASD, interlaced=False)


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_a_bump_blinds_the_ar_estimate_and_not_the_two_way_level(statistic):
    ours, papers = (calibrate(make_peakmap(bumpy(), statistic, 2.5, x)) for x in ("two-way", "ar"))
    assert blind_share(ours, BAND) == 0
    assert np.std(noise_ratio(ours)) < 0.4  # a median of 25 bins alone scatters by 0.28
    assert blind_share(papers, BAND) > 0.1


def test_a_bump_is_measured_and_weighs_less():
    votes = calibrate(make_peakmap(bumpy(), "power"))
    frequencies = np.array([100.1, 100.23, 100.242, 100.25, 100.3])
    noise = votes.peakmap.noise_at(np.tile(frequencies, (len(votes.cells), 1)))
    assert noise.mean(axis=0) / ASD**2 == pytest.approx(bump(frequencies), rel=0.06)
    inside, outside = (count_track(votes, Source(f, 0, 4.71, 1.16, START)) for f in (100.25, 100.1))
    assert np.all(inside.weight > 0)
    assert inside.weight.sum() / outside.weight.sum() == pytest.approx(1 / 9, rel=0.1)


def test_narrow_bursts_in_some_ffts_do_not_dim_a_signal_in_the_others():
    source = with_strength(Source(100.2, 0, 4.71, 1.16, START), 1.5, 1800)
    sfdb = simulate("H1", span(40), BAND, 1800, ASD, [source], interlaced=False)
    clean = count_track(calibrate(make_peakmap(sfdb)), source).critical_ratio
    random = np.random.default_rng(0)
    loud = random.random(len(sfdb.start)) < 0.25
    sfdb.data[loud, 345:375] = 200 * ASD * random.standard_normal((loud.sum(), 60)).view(complex)
    ratio = count_track(calibrate(make_peakmap(sfdb)), source).critical_ratio
    assert ratio > 0.85 * np.sqrt(0.75) * clean > 7


def test_an_unknown_level_is_refused():
    with pytest.raises(InputError, match="noise_level: 'median' is unknown"):
        make_peakmap(sfts(1), noise_level="median")


@LEVELS
@pytest.mark.parametrize("power", [1 / 30, 1e-3, 0])
@pytest.mark.parametrize("dead", [[0], [7, 300, 301], range(400, 460), range(910, 959)], ids=str)
def test_dead_ffts_are_dropped_and_listed(level, power, dead):
    sfdb = sfts()
    filling = sfdb.data[list(dead)] * np.sqrt(power)
    if power > 0.01 and len(dead) > 3:  # a detector could be this good, but would keep its line
        add_line(sfdb, 100.1, 50)
    sfdb.data[:] *= np.exp(0.15 * np.sin(sfdb.times / 1e5))[:, None]
    sfdb.data[list(dead)] = filling
    peakmap = make_peakmap(sfdb, noise_level=level)
    assert np.array_equal(peakmap.start, np.delete(sfdb.start, dead))
    first = f"dropped dead FFTs at GPS {sfdb.start[dead[0]]:.0f} to "
    assert quiet_data_notes(peakmap)[0].startswith(first)


@pytest.mark.system
@pytest.mark.parametrize("share", [0.05, 0.2, 0.6])
@pytest.mark.parametrize("factor", [2, 3, 4.4, 15])
@pytest.mark.parametrize("line", ["none", "stays", "improves too", "moves"])
def test_a_detector_that_improves_keeps_its_weight(share, factor, line):
    sfdb = sfts()
    better = sfdb.start > START + 20 * DAY * (1 - share)
    if line == "improves too":
        add_line(sfdb, 100.1, 50)
    sfdb.data[better] /= factor
    if line in ("stays", "moves"):
        add_line(sfdb, lambda t: 100.1 + 0.2 * better * (line == "moves"), 50)
    votes = calibrate(make_peakmap(sfdb))
    assert len(votes.peakmap.dropped) == 0
    gain = votes.sensitivity[better].mean() / votes.sensitivity[~better].mean()
    assert gain == pytest.approx(factor**2, rel=0.03)


def test_a_good_night_keeps_its_weight():
    sfdb = sfts()
    sfdb.data[500:504] /= 2
    assert len(make_peakmap(sfdb).dropped) == 0


def test_loud_stretches_do_not_make_the_rest_look_dead():
    sfdb = sfts()
    sfdb.data[np.random.default_rng(0).random(len(sfdb.start)) < 0.6] *= 8
    assert len(make_peakmap(sfdb).dropped) == 0


def test_a_tapered_gate_lowers_an_ffts_weight():
    sfdb = sfts()
    series = np.fft.ifft(sfdb.data[100])
    place = np.linspace(0, 1, len(series))
    gate = np.sin(np.pi / 2 * np.clip((np.abs(place - 0.5) - 0.25) / 0.03, 0, 1)) ** 2
    sfdb.data[100] = np.fft.fft(series * gate)
    votes = calibrate(make_peakmap(sfdb))
    assert votes.peakmap.live[100] == pytest.approx(np.mean(gate**2), abs=0.08)
    assert votes.sensitivity[100] * ASD**2 == pytest.approx(np.mean(gate**2), abs=0.15)
    assert quiet_data_notes(votes.peakmap) == [
        f"weighed down FFTs with a gate at GPS {sfdb.start[100]:.0f} to {sfdb.start[101]:.0f}"
    ]


def test_dead_sfts_within_longer_ffts_count_as_the_gaps_that_they_are():
    sfdb = sfts()
    dead = np.random.default_rng(0).random(len(sfdb.start)) < 0.05
    gapped = replace(sfdb.rows(~dead), segments=sfdb.segments)
    sfdb.data[dead] /= np.sqrt(30)
    ours, theirs = (make_peakmap(concatenate(interlace([x], 8192))) for x in (sfdb, gapped))
    both = np.intersect1d(ours.start, theirs.start)
    assert len(both) > 0.99 * len(theirs.start)
    live = [each.live[np.isin(each.start, both)] for each in (ours, theirs)]
    assert np.sum(live[1] < 0.9) > 50
    assert np.abs(live[0] - live[1]).max() < 0.08


@LEVELS
@pytest.mark.parametrize("power", [0.1, 1e-6, 0])
@pytest.mark.parametrize("width", [3, 180])
def test_notched_bins_are_dropped_and_listed(level, power, width):
    sfdb = sfts()
    sfdb.data[:, 300 : 300 + width] *= np.sqrt(power)
    votes = calibrate(make_peakmap(sfdb, "power", noise_level=level))
    missing = np.mean(votes.cells[:, ::2] == MISSING, axis=0)
    assert missing[300 : 300 + width].min() == 1
    assert missing.sum() < width + 3
    assert np.median(votes.sensitivity) * ASD**2 == pytest.approx(1, abs=0.05)
    (note,) = quiet_data_notes(votes.peakmap)
    assert note.startswith("dropped notched bins at 100.16")


def test_a_steep_spectrum_and_the_floor_between_bumps_are_no_notch():
    frequencies = np.linspace(9, 15, 6001)
    curve = ASD * (frequencies / 12) ** -10 * np.sqrt(1 + 8 * np.sin(frequencies * 20) ** 8)
    sfdb = simulate("H1", span(5), (10, 14), 1800, np.column_stack([frequencies, curve]))
    assert quiet_data_notes(make_peakmap(sfdb)) == []


@LEVELS
@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize(("n_fft", "n_bins"), [(1, 700), (2, 5), (3, 40), (8, 130), (200, 17)])
def test_few_ffts_or_bins_give_a_map_of_them_all(level, statistic, n_fft, n_bins):
    sfdb = sfts(5).rows(slice(n_fft))
    peakmap = make_peakmap(replace(sfdb, data=sfdb.data[:, :n_bins]), statistic, 2.5, level)
    assert (len(peakmap.start), peakmap.n_bins) == (pytest.approx(n_fft, rel=0.02), n_bins)
    assert len(peakmap.vetoes) == 0
    assert np.mean(peakmap.noise) / ASD**2 == pytest.approx(
        1, abs=5 / np.sqrt(n_fft * n_bins) + 0.1
    )


def test_ffts_of_zeros_give_a_map_without_data():
    sfdb = sfts(1)
    assert not calibrate(make_peakmap(replace(sfdb, data=0 * sfdb.data))).usable
