"""What each statistic costs. The rest of the cost model is the same for all of them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fhough.plan.cost import sizes
from fhough.plan.cost.rates import DISK, SHAPE, TIME
from fhough.plan.model import Interval, Plan
from fhough.templates.grid import SearchGrid

_HELD = {"hough": 0, "coincide": 3, "limits": 4.5}
_HELD_WITH_NETWORK = {"hough": 4.0, "coincide": 5.4, "limits": 5.8}


class StatisticCost(NamedTuple):
    """For one band of one search."""

    voting: float  # s to make or read the votes of one tile and slice
    skipping: float  # times the scan, where it may skip every other slope
    packing: float  # votes per byte of a peakmap's file
    loud: float  # clusters of noise per template that are looked for in other datasets
    matching: float  # s per candidate, for clusters and coincidences
    refined_to: float  # the coherence time (s) at which rows come to the follow-up
    held: Mapping[str, float] = _HELD  # bytes per vote that `parts` allows for, by rule
    span_held: float = 0  # bytes per vote of the whole span, in a `hough` job
    network_votes: float = 0  # those that the band's network is made from
    folding: float = math.inf  # s to make one point's maps of one fine bin from folds
    facets: float = 0  # s to set up the maps of all facets of the sky
    rescoring: float = 0  # s to count one candidate exactly
    kept: float = 0  # candidates for the second stage
    second_stage: float = 0  # s for each of those


def _power(plan: Plan, search: str, grid: SearchGrid) -> StatisticCost:
    return StatisticCost(
        voting=TIME.hough_tile_vote * sizes.votes(plan, grid.band, plan.searches[search]),
        skipping=TIME.hough_scan_skipping,
        packing=DISK.power_packing,
        loud=TIME.loud_power,
        matching=TIME.coincide_candidate,
        refined_to=grid.t_fft,
    )


def _peaks(plan: Plan, search: str, grid: SearchGrid) -> StatisticCost:
    return _power(plan, search, grid)._replace(
        skipping=1, packing=DISK.peaks_packing, loud=TIME.loud_peaks, span_held=1
    )


def _in_phase(plan: Plan, grid: SearchGrid) -> StatisticCost:
    """Segments of one FFT, before any gain from folds."""
    votes, n_fft = sizes.votes(plan, grid.band), sizes.fft_count(plan, grid.band)
    kept = grid.kept_in(plan.config.coincidence.rank_width) * sizes.intervals(plan, grid.band)
    curved = TIME.second_stage_curved * len(grid.settings.higher) * (not grid.settings.directed)
    return StatisticCost(
        voting=TIME.network_tile_vote * votes,
        skipping=TIME.hough_scan_skipping,
        packing=DISK.power_packing,
        loud=0,
        matching=0,
        refined_to=max(grid.deep_lengths(grid.t_obs), default=grid.t_fft),
        held=_HELD_WITH_NETWORK,
        network_votes=votes,
        rescoring=TIME.network_track_fft * n_fft,
        kept=min(kept, sizes.candidates(grid)),
        second_stage=TIME.second_stage + TIME.second_stage_fft * n_fft + curved,
    )


def _network(plan: Plan, search: str, grid: SearchGrid) -> StatisticCost:
    """The points of a facet share the phase between their detectors."""
    if not grid.baseline:  # one detector has no such phase
        return _in_phase(plan, grid)
    facet = max(grid.n_d**2 / (SHAPE.phase_facets * grid.turning**2), 1)
    stacks, tile = sizes.stacks(grid), min(SHAPE.folded_tile, sizes.points(grid))
    rows = grid.per_slice + TIME.hough_build_rows * stacks
    summing = TIME.fold_row * sizes.fft_count(plan, grid.band) * (rows / stacks + TIME.fold_rows)
    bins = (grid.band[1] - grid.band[0]) * grid.t_fft * len(grid.slices.first)
    return _in_phase(plan, grid)._replace(
        folding=summing / tile + TIME.unfold_row * rows / min(facet, tile),
        facets=TIME.facet_bin * bins * sizes.sky_points(grid) / facet,
    )


def _demodulated(plan: Plan, search: str, grid: SearchGrid) -> StatisticCost:
    usual, n_fft = _in_phase(plan, grid), sizes.fft_count(plan, grid.band)
    bins = (grid.band[1] - grid.band[0] + 2 * grid.overlap) * grid.t_fft
    segments = n_fft / len(plan.datasets) / grid.length
    rescoring = TIME.demodulated_track_fft * n_fft
    return usual._replace(
        voting=segments * bins * (TIME.demodulated_bin + TIME.demodulated_bin_fft * grid.length),
        skipping=1,
        rescoring=rescoring,
        second_stage=usual.second_stage + 2 * rescoring,  # its series cost more
    )


def statistic_cost(plan: Plan, band: Interval, search: str = "") -> StatisticCost:
    """That of the plan's statistic, in one of its searches or in the first."""
    search = search or next(iter(plan.searches))
    grid = plan.search_grid(search, band)
    coherent = _demodulated if grid.length > 1 else _network
    cost = {"peaks": _peaks, "power": _power, "coherent": coherent}[plan.config.search.statistic]
    return cost(plan, search, grid)
