from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.peakmap.histogram import robust_dispersion
from fhough.peakmap.overview import removed
from fhough.peakmap.peakmap import Cause
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import MISSING, calibrate
from fhough.physics.source import Orbit, Source
from fhough.sfdb.simulation import simulate
from fhough.statistics.number_count import count_track

from support.simulation import START, add_line, span, with_strength

AUTOMATIC = ("persistence", "no_doppler_hough", "wandering_lines")


def noise(sources=(), t_fft=1024):
    return simulate("H1", span(20), (100, 100.5), t_fft, 1e-23, sources)


def only(*names, **settings):
    return Vetoes(**{name: name in names for name in AUTOMATIC}, **settings)


def test_robust_dispersion_ignores_outliers():
    values = np.append(np.random.default_rng(0).normal(7, 2, 10_000), [1e6] * 50)
    assert robust_dispersion(values) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize("t_fft", [1024, 8192])
def test_all_vetoes_remove_under_2_percent_of_gaussian_noise(statistic, t_fft):
    votes = calibrate(apply_vetoes(make_peakmap(noise(t_fft=t_fft), statistic), Vetoes()))
    assert np.mean(votes.cells == MISSING) < 0.02


@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [("persistence", Cause.PERSISTENCE), ("no_doppler_hough", Cause.NO_DOPPLER_HOUGH)],
)
def test_a_constant_line_is_found_and_marked_if_unlisted(statistic, name, cause):
    sfdb = noise()
    add_line(sfdb, 100.2, 1.5)
    peakmap = make_peakmap(sfdb, statistic)
    assert len(apply_vetoes(peakmap, only()).vetoes) == 0
    vetoed = apply_vetoes(peakmap, only(name))
    (row,) = removed(vetoed, np.empty((0, 2)))
    assert (row["cause"], row["unlisted"]) == (cause, True)
    assert 100.194 < row["band"][0] < 100.2 < row["band"][1] < 100.206
    assert not removed(vetoed, np.array([[100.2, 100.2]]))["unlisted"].any()
    assert (
        len(apply_vetoes(peakmap, only(name, lift=[(100.19, 100.21)]), [(100.2, 100.2)]).vetoes)
        == 0
    )


def test_a_wandering_line_loses_only_the_cells_that_it_crosses():
    def wander(times):
        return 100.25 + 0.1 * np.sin((times - START) / 4e5)

    sfdb = noise()
    add_line(sfdb, wander, 8)
    votes = calibrate(apply_vetoes(make_peakmap(sfdb), only("wandering_lines")))
    on_line = votes.cells[np.arange(len(sfdb.start)), votes.cell_of(wander(sfdb.times))]
    assert np.mean(on_line == MISSING) > 0.5
    assert np.mean(votes.cells == MISSING) < 0.03


@pytest.mark.parametrize("orbit", [None, Orbit(83941.2, 2.35, 0, 1.2, START)])
def test_an_injection_is_removed_along_its_track(orbit):
    source = with_strength(Source(100.25, -1e-8, 1, 0.3, START, orbit=orbit), 20, 1024)
    peakmap = make_peakmap(noise([source]))
    assert count_track(calibrate(peakmap), source).critical_ratio > 50
    assert len(apply_vetoes(peakmap, only(injections=False), injections=[source]).vetoes) == 0
    vetoed = apply_vetoes(peakmap, only(), injections=[source])
    votes = calibrate(vetoed)
    assert not count_track(votes, source).weight.any()
    assert np.mean(votes.cells == MISSING) < 0.02
    assert len(removed(vetoed, np.empty((0, 2)))) == 1
    for bins in (5, 6, 7):
        assert (
            count_track(votes, replace(source, frequency=100.25 + bins / 1024)).critical_ratio < 4
        )


def test_vetoed_cells_are_missing_not_empty():
    votes = calibrate(apply_vetoes(make_peakmap(noise()), only(), [(100.0, 100.25)]))
    random = np.random.default_rng(0)
    tracks = [
        Source(random.uniform(100.27, 100.33), -6e-8, *random.random(2), START) for _ in range(300)
    ]
    counts = [count_track(votes, track) for track in tracks]
    assert 0.3 < np.mean([np.mean(count.weight == 0) for count in counts]) < 0.7
    ratios = [count.critical_ratio for count in counts]
    assert np.mean(ratios) == pytest.approx(0, abs=4 / np.sqrt(60))  # 60 bins are independent
    assert np.std(ratios) == pytest.approx(1, abs=4 / np.sqrt(120))
