"""The follow-up's size in the cost model, against the work of real climbs."""

import numpy as np
import pytest

from fhough.followup import fstatistic
from fhough.followup.baseband import basebands
from fhough.followup.ladder import climb, refined, rough
from fhough.plan.cost import estimates

from support.followup import recordings, scope
from support.simulation import grid_for, random_source, simulated, with_ratio
from support.workflow import long_search

pytestmark = pytest.mark.system
DAYS = 120
TOWARDS = {"ra": 0.0, "dec": 0.6}  # a typical ecliptic latitude; rungs are larger near the ecliptic


@pytest.fixture
def sizes(monkeypatch):
    """Templates x atoms of each sum of the F-statistic."""
    found, excess = [], fstatistic._excess

    def counted(atoms, starts, templates):
        found.append(len(atoms) * templates[:, 0].size)
        return excess(atoms, starts, templates)

    monkeypatch.setattr(fstatistic, "_excess", counted)
    return found


def planned_and_data(statistic, frequency, ratio, **search):
    band = (frequency, frequency + 0.02)
    plan = long_search(statistic, list(band), DAYS, **search).plan
    grid = grid_for(band, plan.block_of(band).t_fft, DAYS)
    source = with_ratio(random_source(np.random.default_rng(0), grid, **TOWARDS), ratio, grid)
    data = basebands(recordings(simulated(grid, [source])), source)
    return estimates._rung_size(plan, band), data, source


@pytest.mark.parametrize("frequency", [100, 380])
def test_the_rung_after_the_local_hough_is_as_large_as_planned(sizes, frequency):
    planned, data, source = planned_and_data("power", frequency, 1.2)
    first = climb(data, source, scope(), rough(data)).rungs[0]
    assert first.needed < first.significance < 7.5  # like a search's best noise
    assert 1 / 2 < sizes[0] / planned < 2


@pytest.mark.parametrize(("frequency", "directed"), [(100, False), (100, True), (380, False)])
def test_the_rung_after_the_second_stage_is_as_large_as_planned(sizes, frequency, directed):
    sky = {"sky": TOWARDS | {"radius": 0}} if directed else {}
    planned, data, source = planned_and_data("coherent", frequency, 0.6, **sky)
    t_fft = data[0].t_fft
    assert not climb(data, source, scope(directed), refined(data, t_fft, 16 * t_fft, 1e12)).passed
    assert 1 / 2 < sum(sizes) / planned < 2
