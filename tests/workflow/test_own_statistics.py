"""Every statistic in a row is for the parameters in that row."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.followup.given_track import follow_given
from fhough.peakmap.votes import calibrate
from fhough.physics.source import Flaws
from fhough.ranking.second_stage import Round
from fhough.scripts.dispatch import run_job
from fhough.scripts.searched import band_data, searches
from fhough.statistics.number_count import count_track, joint_critical_ratio
from fhough.store.peakmap import read_peakmap
from fhough.store.tables import read_results, write_results
from fhough.verification.verdict import verify

from support.coherent import as_candidates
from support.followup import recordings, scope
from support.simulation import DAY, START, grid_for, random_source, simulated, with_ratio
from support.workflow import SIGNAL, SMALL, changed, jobs_for

BAND, NO_LINES = (47.85, 48), [np.empty((0, 2))] * 2


def assert_counted(row, votes):
    counts = [count_track(each, row.source) for each in votes]
    assert row.cr == pytest.approx(joint_critical_ratio(counts))
    assert list(row.dataset_cr.values()) == pytest.approx([c.critical_ratio for c in counts])
    tested = verify(row.source, counts, NO_LINES, 1e-4).noted_in(row)
    assert row.cells() == pytest.approx(tested.cells())


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "coherent"])
def test_a_row_that_climbs_from_beside_a_star_has_the_stars_ratios(
    tmp_path, monkeypatch, statistic
):
    monkeypatch.chdir(tmp_path)
    region = {"ra": 1, "dec": 0.5, "radius": 0.3}
    config = changed(
        SMALL,
        signals=[SIGNAL | {"h0": 5e-25 if statistic == "coherent" else 8e-25}],
        search__frequency=list(BAND),
        search__statistic=statistic,
        search__sky=region,
    )
    jobs = jobs_for(config)
    products, (*earlier, followup) = jobs.products, jobs.of_span(BAND)
    for job in earlier:
        run_job(jobs, job)
    # The best row is put half a bin off, with the low ratios of a side lobe.
    table, notes = read_results(products.coincidences(BAND))
    best = max(table, key=lambda row: row.cr)
    beside = replace(best, frequency=best.frequency + 0.5 / 1024, cr=6.0)
    if statistic == "coherent":
        beside = replace(beside, coherent_cr=9.3, deep_cr=9.3, deep_coherence=4096.0)
    table[place := table.index(best)] = beside
    write_results(products.coincidences(BAND), jobs.plan.datasets, table, notes)
    run_job(jobs, followup)

    table, grid = read_results(followup.output)[0], jobs.plan.searched_grid("H1", BAND)
    assert (star := table[place]).survived
    assert star.cr > 0.9 * best.cr > 7
    peakmaps = {name: read_peakmap(products.peakmap(name, BAND)) for name in jobs.plan.datasets}
    for row in table:
        maps = (each.between(*grid.data_band) for each in peakmaps.values())
        assert_counted(row, [calibrate(m, automatic_vetoes=not row.second_search) for m in maps])
    if statistic == "peaks":
        return
    (search,) = searches(products, band_data(products, BAND, BAND))
    assert sum(row.deep_cr is not None for row in table) > 2
    for row in table:
        summed = search.statistic.unvetoed if row.second_search else search.statistic
        track = as_candidates([row.source])
        # The follow-up measures the noise over fewer frequencies.
        assert row.coherent_cr == pytest.approx(summed.ratios(track)[1][0], rel=0.02)
        if row.deep_cr is not None:
            nearby = Round(summed, row.deep_coherence, 0).best(track)["cr"][0]
            assert row.deep_cr <= 1.02 * nearby
            assert row is not star or row.deep_cr > 0.98 * nearby > 12
    assert star.search_cr == best.search_cr


def test_typed_parameters_that_climb_again_in_their_window_are_counted_again():
    grid = grid_for((100, 100.05), 2048, 40)
    source = with_ratio(random_source(np.random.default_rng(5), grid, 100.02, dec=0.4), 30, grid)
    brief = replace(source, flaws=Flaws(end=START + 22 * DAY))
    data = recordings(simulated(grid, [brief]))
    row = follow_given(source, data, NO_LINES, scope(), 1e-4)
    assert row.survived
    assert_counted(row, [each.votes for each in data])
