from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.ndimage

from fhough.inputs.ffts.dataset import read_ffts
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Flaws, Orbit, Source
from fhough.sfdb.bursts import draw_bursts
from fhough.sfdb.database import concatenate
from fhough.sfdb.disturbances import BURSTS, Disturbances
from fhough.sfdb.simulation import simulate
from fhough.sfdb.timeseries import interlace, time_series
from fhough.sfdb.waveform import inject

from support.lal import make_sfts
from support.levels import o3b_levels
from support.simulation import DAY, START, gappy, span

SOURCE = Source(300.1, -2e-9, 4.0, -0.4, START, h0=1e-24, cos_iota=0.3, psi=0.5, phase=2.0)


def overlap(first, second):
    """1 only if two sets of FFTs agree in amplitude and phase."""
    a, b = first.astype(complex).ravel(), second.astype(complex).ravel()
    return 2 * np.vdot(a, b).real / (np.vdot(a, a).real + np.vdot(b, b).real)


def signal_only(like, source):
    sfdb = replace(like, data=np.zeros_like(like.data))
    inject(sfdb, [source])
    return sfdb


@pytest.mark.parametrize(
    ("detector", "source", "days"),
    [
        ("H1", SOURCE, 30),
        ("V1", replace(SOURCE, dec=1.2, cos_iota=-0.9, spindown2=1e-17), 30),
        ("L1", replace(SOURCE, orbit=Orbit(83941.2, 2.35, 0.2, 1.2, START + 1000)), 3),
    ],
)
def test_the_signal_is_lals(tmp_path, detector, source, days):
    paths = make_sfts(tmp_path, [source], [detector], START, days * DAY, (299.8, 300.4), asd=0.0)
    theirs = read_ffts([paths[detector]], 299.8, 300.4)
    assert overlap(signal_only(theirs, source).data, theirs.data) > 0.99


def test_noise_follows_the_curve_through_gaps():
    curve = np.array([[99, 1e-23], [102, 4e-23]])
    sfdb = simulate("H1", gappy(20, 1), (100, 101), 4096, curve)
    ratio = sfdb.periodogram() / np.interp(sfdb.frequencies, *curve.T) ** 2
    partial = sfdb.live < 0.8
    assert 20 < partial.sum() < len(partial) / 2
    for part in (ratio[~partial, :2000], ratio[~partial, 2000:], ratio[partial]):
        assert part.mean() == pytest.approx(1, abs=8 / np.sqrt(part.size))


def test_noise_depends_on_seed_and_detector_but_not_on_the_band():
    def noise(detector="H1", band=(100, 100.3), seed=0):
        return simulate(detector, span(1), band, 1024, 1e-23, seed=seed, interlaced=False).data[
            :, -100:
        ]

    assert np.array_equal(noise(), noise(band=(99.5, 100.3)))
    assert max(abs(overlap(noise(), other)) for other in (noise(seed=1), noise("L1"))) < 0.05


@pytest.mark.parametrize("t_fft", [600, 1800, 4096, 1801])
def test_sfts_with_odd_gaps_become_interlaced_ffts_of_any_length(t_fft):
    base = simulate("H1", span(3), (299.95, 300.25), 1800, 1e-23, interlaced=False)
    start = base.start + 317.0 * (np.arange(len(base.start)) // 20)
    segments = np.column_stack([start[::20], start[::20] + 36000]).clip(max=start[-1] + 1800)
    sfts = signal_only(replace(base, start=start, segments=segments), SOURCE)
    found = concatenate(
        interlace((sfts.rows(slice(k, k + 7)) for k in range(0, len(start), 7)), t_fft)
    )
    assert np.diff(found.start).min() == t_fft / 2
    assert overlap(found.data, signal_only(found, SOURCE).data) > 0.995
    assert np.allclose(
        concatenate(interlace([sfts], t_fft)).data * 1e22, found.data * 1e22, atol=1e-4
    )


def test_the_time_series_of_interlaced_ffts_is_the_wave():
    sfdb = signal_only(simulate("H1", span(1), (300, 300.2), 1024, 1e-23), SOURCE)
    series = time_series(sfdb, START + 1000, START + 80000, 4.0)
    state = detector_state("H1", START + 1000 + 4.0 * np.arange(len(series.samples)))
    wave = signal.amplitude(SOURCE, state) / 2 * np.exp(2j * np.pi * signal.cycles(SOURCE, state))
    assert np.abs(series.samples - wave).max() < 0.01 * np.abs(wave).max()


@pytest.mark.system
def test_disturbed_noise_has_its_odd_stretches_lines_and_comb():
    sfdb = simulate("H1", span(50), (40, 45), 600, 1e-23, interlaced=False, disturbed=True)
    power = sfdb.periodogram() / 1e-46
    level = np.median(power, axis=1) / np.log(2)
    odd = level / scipy.ndimage.median_filter(level, 21)
    assert np.mean(odd < 0.05) == pytest.approx(0.01, abs=4 * np.sqrt(0.01 / len(level)))
    assert 0.05 < np.std(np.log(level[np.abs(np.log(odd)) < 0.2]) / 2) < 0.25

    faults = Disturbances([7], span(100), 600)
    lines = list(faults.lines(0, 399))
    kinds = Counter((line.wander > 0, line.end < np.inf) for line in lines)
    assert kinds[False, True] == 400
    assert kinds[True, False] == pytest.approx(600, abs=4 * np.sqrt(600))
    assert kinds[False, False] == pytest.approx(2000 + 800, abs=4 * np.sqrt(2000))
    teeth = np.mean(power[odd < 2][:, 300::300], axis=0)
    assert np.median(teeth) > 2
    assert teeth.max() < 300


def stretch_levels(band):
    """As in the real file: the noise's power in 192 s, over its median."""
    sfdb = simulate("H1", span(12), band, 192, 1e-23, interlaced=False, disturbed=True)
    level = np.median(sfdb.periodogram(), axis=1)
    return level / scipy.ndimage.median_filter(level, 201)


@pytest.mark.system
def test_bursts_give_the_level_of_o3b_at_low_frequency_and_less_above():
    real, ours = o3b_levels(), stretch_levels((15, 17))
    for times in (1.5, 2, 5, 10, 33):
        share = np.mean(real > times)  # both have about 5,000 independent stretches
        assert np.mean(ours > times) == pytest.approx(share, abs=5 * np.sqrt(2 * share / 5000))
    assert np.mean(stretch_levels((300, 302)) > 2) / np.mean(ours > 2) == pytest.approx(
        2 / 3, abs=0.12
    )


def test_bursts_last_from_a_tenth_of_a_second_to_hours():
    bursts = draw_bursts([7, BURSTS], *span(365)[0])
    counts = np.histogram(bursts["end"] - bursts["start"], [0.09, 1, 10, 100, 1000, 7200, 2e4])[0]
    assert counts.sum() == len(bursts)
    assert counts.min() >= 2


def test_disturbances_do_not_depend_on_the_band():
    def noise(band):
        return simulate("H1", span(2), band, 1024, 1e-23, interlaced=False, disturbed=True).data

    assert np.allclose(
        noise((100.2, 101.3)) * 1e22, noise((99, 101.3))[:, -1129:] * 1e22, atol=1e-3
    )


def test_flaws_move_the_track_as_they_move_the_phase():
    flaws = Flaws(wander=20, glitches=((START + 50 * DAY, 3e-4),))
    flawed, times = replace(SOURCE, flaws=flaws), START + 600 * np.arange(40_000)
    state = detector_state("H1", times)
    phase = signal.cycles(flawed, state) - signal.cycles(SOURCE, state)
    frequency = signal.track(flawed, state) - signal.track(SOURCE, state)
    assert np.quantile(np.abs(np.gradient(phase, times) - frequency), 0.999) < 1e-7
    years = detector_state("H1", START + 5 * DAY * np.arange(1000))
    wander = signal.cycles(replace(SOURCE, flaws=Flaws(wander=20)), years) - signal.cycles(
        SOURCE, years
    )
    assert 2 * np.pi * np.std(wander) == pytest.approx(20, rel=0.1)


def test_a_signal_is_there_only_from_its_start_to_its_end():
    like = simulate("H1", span(3), (300, 300.2), 1800, 1e-23, interlaced=False)
    flawed = replace(SOURCE, flaws=Flaws(start=like.start[40], end=like.start[90]))
    expected = signal_only(like, SOURCE).data
    expected[:40] = expected[90:] = 0
    assert overlap(signal_only(like, flawed).data, expected) > 0.99999
