"""A large band is searched, ranked and injected into in parts, and loses nothing at their edges."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.limits.trial import Outcome, try_sources
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate, settled
from fhough.physics.motion import detector_state, sample_times
from fhough.physics.signal import track_distance
from fhough.plan.cost import parts
from fhough.ranking.rivals import Rivals
from fhough.scripts.dispatch import run_job
from fhough.scripts.limits import injectable
from fhough.scripts.searched import band_data, found_in
from fhough.store.tables import read_candidates, read_results

from support.simulation import (
    add_line,
    grid_for,
    random_source,
    ranked,
    searched,
    simulated,
    with_ratio,
)
from support.workflow import SIGNAL, long_search

BAND, WHERE = (47, 48), {"t_fft": 1024, "sky": {"ra": 1, "dec": 0.5, "radius": 0.3}}


@pytest.fixture
def cut(tmp_path, monkeypatch):
    """Makes the jobs take every band in so many parts."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(parts, "_ROOM", 0)
    return lambda number: monkeypatch.setattr(parts, "_MOST", number)


def grid_of(statistic):
    return long_search(statistic, BAND, 6, **WHERE).plan.searched_grid("H1", BAND)


def up_to(rule, statistic, frequencies, h0):
    """The jobs, and the first of a rule, when all before it have run."""
    signal = SIGNAL | {"spindown": -9.5e-9, "ref_time": grid_of(statistic).ref_time}
    given = zip(frequencies, np.broadcast_to(h0, len(frequencies)).tolist(), strict=True)
    signals = [signal | {"frequency": float(f), "h0": each} for f, each in given]
    jobs = long_search(statistic, BAND, 6, signals=signals or None, **WHERE)
    for job in jobs.of_span(BAND):
        if job.rule == rule:
            return jobs, job
        run_job(jobs, job)
    raise LookupError(rule)


@pytest.mark.system
@pytest.mark.parametrize("side", [-0.3, 0.3])
def test_a_band_searched_in_parts_finds_the_signals_at_their_edges(cut, side):
    grid = grid_of("coherent")
    edges, inner = grid.sub_band_edges / grid.fine_per_hertz, np.array(grid.parts(3))[1:, 0]
    inner = edges[np.abs(edges - inner[:, None]).argmin(axis=1)]
    frequencies = np.array([47 + 0.5 / 1024, *(inner + side / 1024), 48 - 0.5 / 1024])
    (jobs, job), runs = up_to("hough", "coherent", frequencies, 4.5e-25), []
    for number in (1, 3):
        cut(number)
        run_job(jobs, job)
        runs.append(found := read_candidates(job.output))
        assert len(np.unique(np.digitize(found["frequency"], edges[1:-1]))) == len(edges) - 1
    # Rounding in the maps decides between near ties, so only the same tracks can be compared.
    track = ["frequency", "spindown", "longitude", "latitude", "second_search"]
    whole, parted = ({row[track].item(): row["cr"] for row in found} for found in runs)
    assert whole != parted
    for frequency in frequencies:
        shared = [key for key in whole.keys() & parted.keys() if abs(key[0] - frequency) < 1 / 1024]
        best = max(shared, key=whole.get)
        assert whole[best] > 7  # 11 is expected, and noise reaches 5
        # Each FFT's noise is measured over the frequencies at hand, which moves a ratio a little.
        assert parted[best] == pytest.approx(whole[best], rel=0.02)


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_a_band_ranked_in_parts_has_each_signal_once(cut, statistic):
    """The edges are at 47.3 and 47.6 Hz, so two signals are candidates of two parts."""
    cut(1)
    jobs, job = up_to("coincide", statistic, [47.3, 47.55, 47.6015], [5e-25, 5e-25, 1.2e-24])
    state, runs = detector_state("H1", sample_times([grid_of(statistic).interval], 64)), []
    for number in (1, 3):
        cut(number)
        assert len(parts.ranked_ranges(jobs.plan, BAND)) == number
        run_job(jobs, job)
        table, (band,) = read_results(job.output)
        runs.append(replace(band, clusters=0, coincidences=0, kept=0))
        apart = np.array(
            [[track_distance(r.source, s, state) * 1024 for r in table] for s in jobs.plan.signals]
        )
        assert np.sum(apart < 1, axis=1).tolist() == [1, 1, 1]
        assert all(table[k].rank == 1 and table[k].waiting for k in apart.argmin(axis=1))
        assert {row.band for row in table} == {BAND}
        assert len({int(row.frequency * 10) for row in table if 47 < row.frequency < 48}) >= 9
    assert runs[0] == runs[1]


@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_a_side_lobe_in_an_earlier_part_does_not_strike_out_its_signal(statistic):
    grid = grid_for((47, 47.2), 1024, 6, sky=WHERE["sky"])
    source = with_ratio(
        random_source(np.random.default_rng(1), grid, 47.1, ra=1, dec=0.5), 25, grid
    )
    none = Vetoes(persistence=False, no_doppler_hough=False, wandering_lines=False)
    band = searched(simulated(grid, [source]), grid, statistic, none)

    def best(before):
        return max(ranked(band, before=before), key=lambda row: row.cr)

    alone = best([])
    beside = replace(alone, frequency=alone.frequency + 1.2 / 1024)
    assert best([replace(beside, cr=11, coherent_cr=alone.coherent_cr and 11)]) == alone
    assert best([alone]).cr < 0.7 * alone.cr


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_injections_at_the_edges_of_parts_are_found_if_they_are_loud(cut, statistic):
    jobs, _ = up_to("coincide", statistic, [47.9], 1e-27)
    made, grid = jobs.products, grid_of(statistic)
    datasets = [injectable(made, BAND, each) for each in band_data(made, BAND, BAND)]
    edges = np.array(grid.parts(3))[1:, 0] + np.array([-0.3, 0.3]) / 1024
    given = zip([47.8, edges[1], 47.1, edges[0]], [1e-27, 6e-25, 1e-27, 6e-25], strict=True)
    sources = [replace(jobs.plan.signals[0], frequency=f, h0=h0) for f, h0 in given]
    found = [found_in(made, search, BAND, BAND) for search in jobs.plan.searches]
    rivals = Rivals(found, BAND, jobs.plan.config)
    outcomes = try_sources(datasets, rivals, sources, jobs.plan.config, True, 3)
    assert [each == Outcome.SURVIVED for each in outcomes] == [False, True, False, True]


def test_only_a_large_band_is_taken_in_parts():
    for statistic, days, numbers in (
        ("coherent", 30, [1, 1, 1]),
        ("coherent", 361, [2, 5, 4]),
        ("peaks", 361, [1, 1, 1]),
    ):
        plan, band = long_search(statistic, [1650, 1651], days).plan, (1650, 1651)
        hough, limits = (
            parts.searched_parts(plan, plan.searched_grid("H1", band), rule).number
            for rule in ("hough", "limits")
        )
        assert [hough, parts.ranked_parts(plan, band).number, limits] == numbers


@pytest.mark.parametrize("automatic", [True, False])
def test_a_settled_peakmap_gives_the_same_votes_and_leaves_the_first_alone(automatic):
    sfdb = simulated(grid_for(BAND, 1024, 6))["H1"]
    add_line(sfdb, 47.2, 30)
    peakmap = apply_vetoes(make_peakmap(sfdb, "power"), Vetoes(), [[47.5, 47.51]])
    values, lean = peakmap.values.copy(), settled(peakmap)
    ours, theirs = (calibrate(each, automatic_vetoes=automatic) for each in (lean, peakmap))
    for name in ("cells", "mean", "variance", "covariance", "sensitivity", "lifted"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name
    assert 0 < len(lean.vetoes) < len(peakmap.vetoes)
    assert np.shares_memory(ours.cells, lean.values) != automatic
    assert np.array_equal(peakmap.values, values)
