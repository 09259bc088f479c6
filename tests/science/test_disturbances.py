"""Whole searches of one band, with default settings, in data that try to fool them."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.physics import signal
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.physics.motion import detector_state
from fhough.physics.source import Flaws
from fhough.sfdb.waveform import inject

from support.simulation import (
    DAY,
    START,
    add_line,
    gappy,
    grid_for,
    random_source,
    search,
    simulated,
    with_ratio,
)

pytestmark = pytest.mark.system
GRID = grid_for((60, 60.2), 2048, 30)
LONG = pytest.mark.validate
STATISTICS = ["peaks", "power", pytest.param("coherent", marks=LONG)]
THRESHOLD = 5  # about the critical ratio in each detector at which a signal is found


def source_at(frequency, ratio, seed=0, grid=GRID, **values):
    return with_ratio(
        random_source(np.random.default_rng(seed), grid, frequency, **values), ratio, grid
    )


def fixed_line(sfdb, seed):
    add_line(sfdb, 60.08, 50, seed=seed)


def weak_line(sfdb, seed):
    add_line(sfdb, 60.08, 0.4, seed=seed)


def comb(sfdb, seed):
    for tooth, frequency in enumerate([60.005, 60.03, 60.055, 60.08]):
        add_line(sfdb, frequency, 1 + 5 * tooth, seed=seed)


def wandering_line(sfdb, seed):
    add_line(sfdb, lambda t: 60.065 + 0.015 * np.sin((t - START) / 3e5), 30, seed=seed)


def drifting_line(sfdb, seed):
    """Its slope is among the spin-downs searched, and it is too weak for the vetoes."""
    add_line(sfdb, lambda t: 60.08 - 9e-10 * (t - START), 0.7, seed=seed)


@pytest.mark.parametrize(
    ("where", "statistic"),
    [
        (["H1"], "peaks"),
        (["H1", "L1"], "peaks"),
        (["H1", "L1"], "power"),
        *(pytest.param(where, "coherent", marks=LONG) for where in (["H1"], ["H1", "L1"])),
    ],
)
@pytest.mark.parametrize("disturb", [fixed_line, weak_line, comb, wandering_line, drifting_line])
def test_lines_leave_no_survivor_and_hide_no_signal_nearby(disturb, where, statistic):
    source = source_at(60.13, 8, cos_iota=0.6)
    ffts = simulated(GRID, [source], seed=disturb.__name__)
    for seed, name in enumerate(where):
        disturb(ffts[name], seed)
    outcome = search(ffts, GRID, statistic)
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("times", [3, 10, 100])
def test_a_loud_signal_is_reported_once(times, statistic):
    weakest = source_at(60.11, THRESHOLD, seed=times)
    source = replace(weakest, h0=times * weakest.h0)
    outcome = search(simulated(GRID, [source]), GRID, statistic)
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1
    assert outcome.table[0].h0 == pytest.approx(source.h0, rel=0.25)


@pytest.mark.parametrize("ratio", [9, 100])
@pytest.mark.parametrize("latitude", [89, -89])
@pytest.mark.parametrize("statistic", STATISTICS[::2])
def test_a_signal_a_degree_from_the_pole_is_reported(latitude, ratio, statistic):
    ra, dec = map(float, to_equatorial(from_ecliptic(2.0, np.radians(latitude))))
    source = source_at(60.11, ratio, ra=ra, dec=dec, spindown=0.0)
    outcome = search(simulated(GRID, [source]), GRID, statistic)
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


@pytest.mark.parametrize("statistic", STATISTICS)
def test_gaussian_noise_leaves_no_survivor(statistic):
    grid = grid_for((60, 61), 2048, 30)
    outcome = search(
        simulated(grid, segments={"H1": gappy(30, 1), "L1": gappy(30, 2)}), grid, statistic
    )
    assert sum(bool(row.history) for row in outcome.table) >= 15
    assert not outcome.survivors


def test_a_week_long_signal_survives_once_with_its_times():
    grid = grid_for((40, 40.1), 2048, 90)
    flaws = Flaws(start=START + 20 * DAY, end=START + 27 * DAY)
    source = replace(source_at(40.05, 200, grid=grid), flaws=flaws)
    (row,) = search(simulated(grid, [source]), grid).survivors
    assert (row.power_start, row.power_end) == pytest.approx((flaws.start, flaws.end), abs=DAY)
    assert row.h0 == pytest.approx(source.h0, rel=0.15, abs=0)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_wandering_star_survives_once_in_disturbed_noise(statistic):
    source = replace(source_at(60.11, 40), flaws=Flaws(wander=60))
    outcome = search(simulated(GRID, [source], disturbed=True), GRID, statistic)
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1
    assert outcome.table[0].coherence_time < 10 * DAY


def test_a_signal_that_a_line_hides_from_one_selection_is_found_by_the_other():
    source = source_at(60.11, 15, seed=1)
    ffts = simulated(GRID, [source])
    middle = signal.track(source, detector_state("H1", ffts["H1"].times)).mean()
    add_line(ffts["H1"], lambda t: middle + 0.006 * np.sin((t - START) / 6e4), 200)
    outcome = search(ffts, GRID, "power")
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


@pytest.mark.parametrize("statistic", STATISTICS)
def test_dead_ffts_change_nothing(statistic):
    ffts, random = simulated(GRID, [source_at(60.11, 8)]), np.random.default_rng(0)
    without = {}
    for name, sfdb in ffts.items():
        dead = random.random(len(sfdb.start)) < 0.03
        dead[1000:1050] = True
        without[name] = sfdb.rows(~dead)
        sfdb.data[dead] *= np.sqrt(random.choice([1 / 30, 1e-3, 1e-8, 0], (dead.sum(), 1)))
    ours, theirs = search(ffts, GRID, statistic), search(without, GRID, statistic)
    for first, second in zip(ours.band.candidates, theirs.band.candidates, strict=True):
        assert np.array_equal(first, second)
    assert ours.table == theirs.table
    assert len(ours.survivors) == 1


def test_a_signal_in_one_of_two_detectors_fails_the_test_of_amplitude():
    ffts = simulated(GRID)
    inject(ffts["H1"], [source_at(60.11, 25)])
    outcome = search(ffts, GRID)
    assert not outcome.survivors
    assert "amplitudes disagree" in max(outcome.table, key=lambda row: row.cr).veto


@pytest.mark.parametrize("ratio", [pytest.param(6, marks=LONG), 25, pytest.param(200, marks=LONG)])
def test_nor_does_one_survive_the_coherent_search(ratio):
    ffts = simulated(GRID)
    inject(ffts["H1"], [source_at(60.11, ratio)])
    assert not search(ffts, GRID, "coherent").survivors


@LONG
@pytest.mark.parametrize("detectors", [["L1"], ["H1", "L1", "V1"]])
def test_the_coherent_search_takes_one_detector_or_three(detectors):
    source = source_at(60.11, 8 / len(detectors))
    live = {name: gappy(30, seed) for seed, name in enumerate(detectors)}
    outcome = search(simulated(GRID, [source], detectors, segments=live), GRID, "coherent")
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


@pytest.mark.parametrize("empty", [["L1"], ["H1", "L1"]])
def test_the_coherent_search_goes_on_with_what_has_data(empty):
    source = source_at(60.11, 10)
    ffts = simulated(GRID, [source])
    for name in empty:
        ffts[name].data[:] = 0
    outcome = search(ffts, GRID, "coherent")
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 2 - len(empty)


def test_one_dataset_gives_its_ranked_clusters_and_three_need_only_two():
    source = source_at(60.11, 10)
    ffts = simulated(GRID, [source], ["H1", "L1"])
    assert len(search({"H1": ffts["H1"]}, GRID).survivors_at(source)) == 1
    ffts["V1"] = simulated(GRID, [replace(source, h0=source.h0 / 5)], ["V1"])["V1"]
    ffts["V1"].data[:] *= 5
    assert len(search(ffts, GRID).survivors_at(source)) == 1


def test_runs_a_year_apart_coincide_at_one_reference_time():
    early = replace(GRID, ref_time=START + 200 * DAY)
    late = replace(early, interval=tuple(np.add(GRID.interval, 365 * DAY)))
    source = source_at(60.11, 12, grid=early, spindown=-6e-10)
    ffts = {
        name: simulated(grid, [source], ["H1"])["H1"]
        for name, grid in (("early", early), ("late", late))
    }
    outcome = search(ffts, {"early": early, "late": late})
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_a_star_that_vetoes_itself_is_found_among_louder_lines(statistic):
    """With the vetoes off, the lines take both places of its sub-band."""
    ra, dec = map(float, to_equatorial(from_ecliptic(1.0, 1.5)))
    grid = grid_for((60, 60.06), 2048, 30, sky={"ra": ra, "dec": dec, "radius": 0.2}, budget=1e-4)
    source = source_at(60.03, 20, grid=grid, spindown=0, ra=ra, dec=dec, cos_iota=0.8)
    assert len(grid.sub_band_edges) == 2
    ffts = simulated(grid, [source], seed=3)
    for seed, sfdb in enumerate(ffts.values()):
        for frequency in (60.008, 60.05):
            add_line(sfdb, frequency + seed / 1000, 50, seed=seed)
    outcome = search(ffts, grid, statistic)
    assert [row.second_search for row in outcome.survivors_at(source)] == [True]
    assert len(outcome.survivors) == 1
