"""How many loud tracks of one dataset the cost model expects, against a search of noise."""

import pytest

from fhough.plan.cost import estimates
from fhough.ranking import single_dataset as lone

from support.simulation import ranked, searched, simulated
from support.workflow import long_search

pytestmark = pytest.mark.system
BAND, SKY = (100, 100.1), {"ra": 0.0, "dec": 0.6, "radius": 0.2}


# The last has more than are examined.
@pytest.mark.parametrize(
    ("statistic", "spindown"), [("peaks", -4e-10), ("power", -2e-9), ("power", -1e-8)]
)
def test_noise_has_as_many_loud_tracks_as_planned(monkeypatch, statistic, spindown):
    plan = long_search(statistic, list(BAND), 120, sky=SKY, spindown=[spindown, 0]).plan
    grid, examined = plan.searched_grid("H1", BAND), []
    monkeypatch.setattr(lone, "_is_confirmed", lambda source, *_: examined.append(source))
    ranked(searched(simulated(grid), grid, statistic))
    # Counts of 30 scatter by a fifth, and more since one fluctuation can make several clusters.
    assert 1 / 2 < len(examined) / estimates._lone_tracks(plan, BAND) < 2
