"""The false Earth, the evidence of a track, and the false-alarm probability that follows."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

from fhough.followup.artefacts import _phases_turn
from fhough.followup.background import Background, evidence_of
from fhough.followup.baseband import basebands
from fhough.followup.climber import Climb
from fhough.followup.evidence import evidence, surprise
from fhough.followup.follow import final_atoms
from fhough.physics import signal
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.detectors import SITES, misplaced
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.records.results import Result, Rung

from support.followup import recordings, with_two_f
from support.simulation import DAY, START, add_line, grid_for, simulated

GRID = grid_for((100, 100.1), 2048, 8)
STAR = Source(100.05, -3e-10, 1.25, 0.4, GRID.ref_time, cos_iota=0.5)
ROW = Result.of(STAR, 2048).judged()


@pytest.mark.parametrize(
    "pair", [*itertools.combinations(("H1", "L1", "V1", "K1"), 2)], ids="".join
)
def test_the_false_earth_keeps_distances_and_the_angles_between_arms(pair):
    def between(one, other):
        cosines = np.abs(one.arms @ other.arms.T)
        return [np.linalg.norm(one.position - other.position), *cosines.ravel()]

    true, false = [SITES[name] for name in pair], [SITES[misplaced(name)] for name in pair]
    assert between(*false) == pytest.approx(between(*true), abs=1e-12)
    for here, there in zip(true, false, strict=True):
        assert abs((here.longitude - there.longitude + 180) % 360 - 180) > 50


def coherent(ffts):
    """The 2F and the evidence at `STAR`, as if it were the only template."""
    data = basebands(recordings(ffts), STAR)
    two_f = final_atoms(data, STAR).amplitudes()[0]
    cells = {"segments": 1, "templates": 1, "excess": two_f - 4, "significance": 1, "needed": 1}
    climb = Climb([Rung(coherence_time=9 * DAY, **cells)], [STAR], True, [1.0])
    return two_f, evidence(data, climb)


def test_a_star_does_not_fit_on_the_false_earth():
    ffts = simulated(GRID, [with_two_f(STAR, 1000, GRID)])
    false = {name: replace(sfdb, detector=misplaced(name)) for name, sfdb in ffts.items()}
    assert coherent(ffts)[0] > 800 > 10 * coherent(false)[0]


@pytest.mark.parametrize(("excess", "segments"), [(-3, 1), (60, 1), (-50, 300), (400, 300)])
def test_surprise_is_that_of_chi_squared(excess, segments):
    expected = -chi2.logsf(excess + 4 * segments, 4 * segments)
    assert surprise(excess, segments) == pytest.approx(expected, rel=1e-6)


def test_a_faint_star_keeps_its_evidence_and_a_louder_one_has_more():
    (two_f, faint), (_, loud) = (
        coherent(simulated(GRID, [with_two_f(STAR, excess, GRID)])) for excess in (80, 1e5)
    )
    assert (
        0.85 < faint.value / surprise(two_f - 4, 1) < 1
    )  # the line that is subtracted takes a little
    assert 5 * faint.value < loud.value < math.inf
    assert not faint._replace(trials=60).fault  # it is weak, but no artefact explains it
    assert not loud._replace(trials=60).fault


def test_a_line_that_follows_the_track_for_days_in_one_detector_has_little_evidence():
    ffts, times = simulated(GRID), START + np.arange(-9, 800) * 900
    track = signal.track(STAR, detector_state("H1", times)) + 0.02 * (times > START + 3 * DAY)
    add_line(ffts["H1"], lambda t: np.interp(t, times, track), 100)
    two_f, found = coherent(ffts)
    assert two_f > 200
    assert found.value < 10
    assert found._replace(trials=25).fault  # those of a band take that much, or more


def chance(background, value):
    return background.rated(replace(ROW, evidence=value)).false_alarm


@pytest.mark.parametrize("bands", [1, 10])
@pytest.mark.parametrize(("trials", "fall"), [(1, 1), (1e3, 1), (30, 5), (30, 50)])
def test_the_loudest_row_of_noise_is_under_p_at_most_that_often(bands, trials, fall):
    """Rows with an exponential tail, as Gaussian noise has, or a higher or a slower one."""
    random, n = np.random.default_rng(1), 2000

    def rows(bands):
        return fall * np.log(trials * bands / np.cumsum(random.exponential(size=20)))

    chances = np.array(
        [chance(Background(rows(bands), bands, 10), rows(10 * bands)[0]) for _ in range(n)]
    )
    for p in (0.01, 0.1):
        assert np.mean(chances < p) < p + 3 * math.sqrt(p / n)
    assert np.mean(chances < 0.9) > 0.01  # nor are they all 1


def test_a_count_is_a_bound_and_more_evidence_never_has_more_chance():
    background = Background(np.array([40.0, 3, 1, -2]), 1, 1)
    rows = [background.rated(replace(ROW, evidence=x)) for x in (-5, 2, 39, 41, 300, 1e5)]
    assert [row.false_alarm_kind for row in rows] == [
        *["bound"] * 3,
        *["extrapolated"] * 2,
        "bound",
    ]
    chances = [row.false_alarm for row in rows]
    assert chances == sorted(chances, reverse=True)
    assert chances[1] == pytest.approx(1 - math.exp(-3))
    assert chances[-1] == 1e-6


def test_one_loud_artefact_is_not_diluted_by_rows_of_noise():
    quiet, loud = np.linspace(2, 0.1, 12), np.append(50, np.linspace(2, 0.1, 12))
    assert chance(Background(quiet, 1, 10), 100) < 1e-5
    assert chance(Background(loud, 1, 10), 100) > 0.5


def test_artefacts_and_duplicates_count_on_neither_earth():
    vetoes = ["", "did not grow at 1 h", "did not grow at 1 h; no daily Doppler", "side lobe of"]
    rows = [replace(ROW, evidence=k).judged(veto) for k, veto in enumerate(vetoes)]
    assert evidence_of(rows).tolist() == [1, 0]
    rated = map(Background(np.empty(0), 1, 1).rated, rows)
    assert [row.false_alarm is None for row in rated] == [False, False, True, True]


def test_a_line_that_both_sites_share_is_no_star_at_the_pole():
    """There a circular wave is a constant frequency, two cycles a day off its own."""
    grid = grid_for((39, 39.1), 8192, 4)
    pole = Source(39.05, 0, 0, math.pi / 2, grid.ref_time)
    track = signal.track(pole, detector_state("H1", np.array(grid.interval)))
    pole, ffts = replace(pole, spindown=-np.diff(track)[0] / grid.t_obs), simulated(grid)
    for sfdb in ffts.values():
        add_line(sfdb, track.mean() + 2 / SIDEREAL_DAY, 15)
    data = basebands(recordings(ffts), pole)
    atoms = final_atoms(data, pole)
    assert max(atoms.dataset_two_f()) > 200
    assert not _phases_turn(data, atoms)
    cells = {"segments": 3, "templates": 1, "excess": 500, "significance": 1, "needed": 1}
    climb = Climb([Rung(coherence_time=1.4 * DAY, **cells)], [pole], True, [1])
    assert evidence(data, climb).value < 10
