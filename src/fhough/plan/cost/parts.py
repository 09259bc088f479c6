"""In how many parts a job takes a large band, so that it stays under 2 GB.

Each part needs its own data and a margin for the spin-down and the Doppler shift, so parts cost
time, and many gain little. The sizes here count arrays, for noise with lines; they are not fitted.
"""

import math
from typing import NamedTuple

from fhough.plan.cost.sizes import candidates, votes, whole_sky
from fhough.plan.cost.statistics import statistic_cost
from fhough.plan.model import Interval, Plan
from fhough.ranking.ranks import Intervals
from fhough.templates.grid import SearchGrid, even_ranges

_ROOM = 1.3e9  # bytes, beside the libraries and a tile's maps
_MOST = 5
_CANDIDATE = 100  # bytes, while it is ranked


class Parts(NamedTuple):
    """How a band is taken."""

    number: int
    width: float  # the share of the band in the widest
    data: float  # the share of the band's data that it needs


def _parts(plan: Plan, grid: SearchGrid, rule: str, units: int, found: float = 0) -> Parts:
    """The fewest that fit, each of whole `units` of a band that has `found` candidates."""
    held = votes(plan, grid.band) * statistic_cost(plan, grid.band).held[rule]
    own = (grid.band[1] - grid.band[0]) / (grid.data_band[1] - grid.data_band[0])
    for number in range(1, min(units, _MOST) + 1):
        width = math.ceil(units / number) / units
        parts = Parts(number, width, 1 - own * (1 - width))
        if parts.data * held + width * found * _CANDIDATE < _ROOM:
            break
    return parts


def searched_parts(plan: Plan, grid: SearchGrid, rule: str) -> Parts:
    """Of whole sub-bands, for the rule `hough` or `limits`."""
    return _parts(plan, grid, rule, grid.sub_band_count(whole_sky(grid)))


def ranked_parts(plan: Plan, band: Interval) -> Parts:
    """Of whole ranking intervals, for the rule `coincide`."""
    found = sum(map(candidates, plan.strip_grids(band)))
    units = Intervals(band, plan.config.coincidence.rank_width).count
    return _parts(plan, plan.first_grid(band), "coincide", units, found)


def ranked_ranges(plan: Plan, band: Interval) -> list[Interval]:
    """Their frequencies."""
    edges = Intervals(band, plan.config.coincidence.rank_width).edges
    return even_ranges(edges, ranked_parts(plan, band).number)
