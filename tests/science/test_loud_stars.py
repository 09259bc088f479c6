"""A loud star hides no other, and survives whether or not a template fits it."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fhough.followup.artefacts import _phases_turn, partly_coherent_fault
from fhough.followup.baseband import basebands
from fhough.followup.fstatistic import atoms_of
from fhough.physics import signal
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.motion import detector_state
from fhough.physics.source import Flaws, Orbit, Source
from fhough.report.text import growth_text
from fhough.store.tables import read_results

from support.followup import recordings, with_two_f
from support.simulation import DAY, START, add_line, grid_for, search, simulated
from support.workflow import SMALL, changed, run_jobs

pytestmark = pytest.mark.system
SKY = {"ra": 1.2, "dec": 0.45, "radius": 0.15}
GRID = grid_for((100, 100.1), 2048, 8, sky=SKY)


def star(frequency, two_f, spindown=-3e-10, **values):
    source = Source(frequency, spindown, 1.25, 0.4, GRID.ref_time, cos_iota=0.5, **values)
    return with_two_f(source, two_f, GRID)


def test_in_a_small_search_a_ratio_under_ten_is_beyond_noise_and_meets_no_quota():
    stars = [star(100.01 + 0.016 * k, 350, -1.5e-10 * k) for k in range(4)]
    survivors = search(simulated(GRID, stars), GRID, "power").survivors
    assert len(survivors) == 4
    assert sum(row.loud and row.priority < 10 for row in survivors) >= 3


@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_more_stars_than_an_interval_has_places_all_survive(statistic):
    stars = [star(100.01 + 0.016 * k, 3000 - 300 * k, -1.5e-10 * k) for k in range(6)]
    outcome = search(simulated(GRID, stars), GRID, statistic)
    assert [len(outcome.survivors_at(each)) for each in stars] == [1] * 6
    assert len(outcome.survivors) == 6


@pytest.mark.parametrize(("bins", "spindown"), [(1.5, -3e-10), (0.5, 8e-11)])
def test_a_star_in_the_cells_of_a_louder_one_is_found_and_measured(bins, spindown):
    loud, hidden = star(100.05, 40_000), star(100.05 + bins / 2048, 2500, spindown)
    first, second = search(simulated(GRID, [loud, hidden]), GRID, "coherent").survivors
    assert first.frequency == pytest.approx(loud.frequency, abs=2e-5)
    for name in ("frequency", "spindown", "h0"):
        error = getattr(second, f"{name}_error")
        assert getattr(second, name) == pytest.approx(getattr(hidden, name), abs=4 * error), name


def test_a_star_that_is_on_for_two_days_survives():
    source = star(100.05, 30_000, flaws=Flaws(start=START + 3 * DAY, end=START + 5 * DAY))
    outcome = search(simulated(GRID, [source]), GRID, "coherent")
    assert len(outcome.survivors_at(source)) == len(outcome.survivors) == 1


def test_a_steady_star_is_no_side_lobe_of_a_far_louder_one_that_ends():
    loud, weak = star(100.05, 200_000, flaws=Flaws(end=START + 5 * DAY)), star(100.053, 800)
    outcome = search(simulated(GRID, [loud, weak]), GRID, "power")
    assert [len(outcome.survivors_at(each)) for each in (loud, weak)] == [1, 1]
    assert len(outcome.survivors) == 2


def test_a_star_in_a_binary_survives_and_the_report_says_what_it_may_be():
    source = star(100.05, 60_000, 0, orbit=Orbit(68_000, 1.8, 0, 0, START))
    survivors = search(simulated(GRID, [source]), GRID, "coherent").survivors
    swing = source.frequency * 2 * np.pi * 1.8 / 68_000
    assert survivors
    for row in survivors:
        assert row.frequency == pytest.approx(source.frequency, abs=1.5 * swing)
        assert "in a binary" in growth_text(row)


@pytest.mark.parametrize("beat", [0, 1 / DAY])
def test_a_line_that_both_sites_share_is_no_such_star(beat):
    """It follows one detector's track, daily Doppler shift and all, but its phases do not turn."""

    def turns(ffts):
        data = basebands(recordings(ffts), source)
        return _phases_turn(data, atoms_of(data, source, 1024))

    source, ffts, times = star(100.05, 3000), simulated(GRID), START + np.arange(-9, 800) * 900
    track = signal.track(source, detector_state("H1", times))
    for k, sfdb in enumerate(ffts.values()):
        add_line(sfdb, lambda t, k=k: np.interp(t, times, track) + k * beat, 4)
    assert not turns(ffts)
    assert turns(simulated(GRID, [source]))


def test_stars_outside_the_search_are_where_they_truly_are_and_marked(tmp_path):
    common = {"spindown": -3e-10, "ra": 1.2, "dec": 0.45, "h0": 1e-23, "cos_iota": 0.5}
    signals = {
        "outside the sky searched": common | {"frequency": 100.03, "ra": 1.7, "dec": 0.1},
        "outside the spin-downs searched": common | {"frequency": 100.1, "spindown": -8e-9},
        "": common | {"frequency": 100.15},
        "outside the frequencies searched": common | {"frequency": 100.204},
    }
    ranges = {"frequency": [100, 100.2], "spindown": [-1e-9, 1e-10], "t_fft": 2048, "sky": SKY}
    config = changed(SMALL, output=str(tmp_path), search=ranges, signals=list(signals.values()))
    run_jobs(config, "gather")
    rows = [row for row in read_results(tmp_path / "candidates.parquet")[0] if row.survived]
    rows.sort(key=lambda row: row.frequency)
    assert [row.outside for row in rows] == list(signals)
    for row, truth in zip(rows, signals.values(), strict=True):
        for name in ("frequency", "spindown", "ra", "dec"):
            error = getattr(row, f"{name}_error")
            assert getattr(row, name) == pytest.approx(truth[name], abs=5 * error), name
    assert "survived, outside the sky searched" in (tmp_path / "summary.txt").read_text()
    with Path(tmp_path, "vetoes.csv").open() as file:
        lines = [each for each in csv.DictReader(file) if each["cause"] == "persistence"]
    assert {round(float(each["survivor"]), 3) for each in lines if each["survivor"]} == {
        each["frequency"] for each in signals.values()
    }


def test_a_day_of_one_detector_is_too_short_even_if_the_next_has_just_begun():
    source = star(100.05, 30_000)
    ours = recordings(simulated(GRID, [source]))[:1]
    first = basebands(ours, source)[0].times[0]
    for seconds in range(-200, 800, 100):
        data = basebands(ours, source, (0, first + SIDEREAL_DAY + seconds))
        assert partly_coherent_fault(data, source, DAY) == "no daily Doppler pattern"
