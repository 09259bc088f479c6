"""How large a search is: its sky points, candidates, FFTs and votes."""

import math
from collections.abc import Sequence

from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.plan.cost.rates import SHAPE
from fhough.plan.model import Interval, Plan
from fhough.templates.grid import SearchGrid

_YEAR = 3.2e7  # s, as `Shape.stacks_in_a_year` counts it


def sky_points(grid: SearchGrid) -> float:
    """About how many sky points are searched."""
    whole = whole_sky(grid)
    return min(whole * grid.sky_share + SHAPE.sky_rim, whole)


def whole_sky(grid: SearchGrid) -> float:
    """About how many points the whole sky has."""
    if grid.settings.directed:
        return 1
    steps = grid.n_d**2 + grid.widest_ring**-2
    return 2 * math.pi * steps + SHAPE.sky_rings * grid.n_d + SHAPE.sky_poles


def sky_in_memory(grid: SearchGrid) -> float:
    """About how many sky points a job makes: the whole rings that meet its disc."""
    return whole_sky(grid) * min(2 * math.sqrt(grid.sky_share), 1)


def points(grid: SearchGrid) -> float:
    """Each sky point with each value of the higher spin-downs."""
    return sky_points(grid) * grid.slices.n_higher


def candidates(grid: SearchGrid) -> float:
    """About how many candidates a band gives: nearly two for each sub-band, point and slice."""
    maps = points(grid) * len(grid.slices.first)
    return SHAPE.candidates * grid.sub_band_count(whole_sky(grid)) * maps


def cells(plan: Plan, dataset: str, span: Interval) -> float:
    """FFTs x bins of a span's SFDB and peakmap."""
    grid = plan.grid(dataset, span)
    low, high = grid.data_band
    return plan.fft_count(dataset, grid.t_fft) * ((high - low) * grid.t_fft + SHAPE.margin)


def votes(plan: Plan, span: Interval, datasets: Sequence[str] = ()) -> float:
    """The bytes in memory of a span's peakmaps, in some datasets or in all."""
    per_bin = VOTE_RULES[plan.config.search.votes].cells_per_bin
    return sum(per_bin * cells(plan, name, span) for name in datasets or list(plan.datasets))


def stacks(grid: SearchGrid) -> float:
    """About how many stretches of time the transform sums."""
    count = SHAPE.fewest_stacks + SHAPE.stacks_in_a_year * math.sqrt(grid.t_obs / _YEAR)
    return min(count, SHAPE.most_stacks)


def tile_points(grid: SearchGrid) -> float:
    """About how many points share the maps of their stacks."""
    higher = grid.slices.n_higher
    if grid.settings.directed:
        return higher / math.ceil(higher / SHAPE.directed_tile)
    # The antenna pattern limits a tile on a coarse grid, and the daily Doppler shift on a fine one,
    # less so the more of a day a segment holds. So do the phases of what is summed coherently.
    tiles = (SHAPE.antenna_tiles + SHAPE.phase_tiles * grid.turning**2) / grid.n_d**2
    more = 1 / (tiles + 1 / (SHAPE.doppler_tile * math.sqrt(grid.length)))
    return min((SHAPE.smallest_tile + more) * min(higher, SHAPE.higher_layers), points(grid))


def fft_count(plan: Plan, span: Interval) -> float:
    """The FFTs of all datasets."""
    return sum(plan.fft_count(name, plan.block_of(span).t_fft) for name in plan.datasets)


def intervals(plan: Plan, span: Interval) -> int:
    """How many ranking intervals a span has."""
    return math.ceil((span[1] - span[0]) / plan.config.coincidence.rank_width)


def places(plan: Plan, span: Interval) -> float:
    """How many rows the ranking keeps."""
    return plan.config.coincidence.keep * intervals(plan, span)


def followed_rows(plan: Plan, span: Interval) -> float:
    """How many of those are followed up."""
    return min(sum(map(plan.config.followup.rows_in, plan.bands(span))), places(plan, span))
