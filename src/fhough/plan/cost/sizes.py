"""How large a search is, and how it is cut into jobs.

Nothing here may change between releases, since a user's finished patches would then be redone. So
jobs are sized with rates of their own, which a refit of the cost model leaves alone.
"""

import math

from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.plan.cost.rates import Shape, Sizing, Time
from fhough.plan.model import Interval, Plan
from fhough.templates.grid import SearchGrid

SHAPE, SIZING = Shape(), Sizing()

_YEAR = 3.2e7  # s, as `Shape.blocks_in_a_year` counts it
_FEWEST_POINTS = 8  # of the sky in a patch
_MOST_CANDIDATES = 8e6  # in one job's memory
_CANDIDATE_BYTES = 200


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


def _points(grid: SearchGrid) -> float:
    return sky_points(grid) * grid.slices.n_higher


def candidates(grid: SearchGrid) -> float:
    """About how many candidates a band gives: nearly two for each sub-band, point and slice."""
    maps = _points(grid) * len(grid.slices.first)
    return SHAPE.candidates * grid.sub_band_count(whole_sky(grid)) * maps


def cells(plan: Plan, dataset: str, span: Interval) -> float:
    """FFTs x bins of a span's SFDB and peakmap."""
    grid = plan.grid(dataset, span)
    low, high = grid.data_band
    return plan.fft_count(dataset, grid.t_fft) * ((high - low) * grid.t_fft + SHAPE.margin)


def map_bytes(plan: Plan, dataset: str, span: Interval) -> float:
    """Of a span's peakmap in memory."""
    return cells(plan, dataset, span) * VOTE_RULES[plan.config.search.votes].cells_per_bin


def search_bytes(plan: Plan, search: str, span: Interval) -> float:
    """Of all the peakmaps that one search sums."""
    return sum(map_bytes(plan, dataset, span) for dataset in plan.searches[search])


def time_blocks(grid: SearchGrid) -> float:
    """About how many blocks of time the transform sums."""
    blocks = SHAPE.fewest_blocks + SHAPE.blocks_in_a_year * math.sqrt(grid.t_obs / _YEAR)
    return min(blocks, SHAPE.most_blocks)


def tile_points(grid: SearchGrid) -> float:
    """About how many points share their block maps."""
    seconds = grid.slices.n_higher
    if grid.settings.directed:
        return seconds / math.ceil(seconds / SHAPE.directed_tile)
    # The antenna pattern limits a tile on a coarse grid, and the daily Doppler shift on a fine one,
    # less so the more of a day a segment holds. So do the phases of what is summed coherently.
    tiles = (SHAPE.antenna_tiles + SHAPE.phase_tiles * grid.turning**2) / grid.n_d**2
    more = 1 / (tiles + 1 / (SHAPE.doppler_tile * math.sqrt(grid.length)))
    return min((SHAPE.smallest_tile + more) * min(seconds, SHAPE.second_layers), _points(grid))


def fft_count(plan: Plan, span: Interval) -> float:
    """The FFTs of all datasets."""
    return sum(plan.fft_count(name, plan.block_of(span).t_fft) for name in plan.datasets)


def _voting_seconds(plan: Plan, search: str, grid: SearchGrid, rates: Time | Sizing) -> float:
    """To make or read the votes of one tile and slice."""
    if grid.length == 1:
        each = rates.network_tile_vote if plan.coherent else rates.hough_tile_vote
        return each * search_bytes(plan, search, grid.band)
    bins = (grid.band[1] - grid.band[0] + 2 * grid.overlap) * grid.t_fft
    segments = fft_count(plan, grid.band) / len(plan.datasets) / grid.length
    return segments * bins * (rates.demodulated_bin + rates.demodulated_bin_fft * grid.length)


def track_seconds(plan: Plan, grid: SearchGrid, rates: Time | Sizing) -> float:
    """To count a candidate of the coherent search exactly."""
    each = rates.demodulated_track_fft if grid.length > 1 else rates.network_track_fft
    return each * fft_count(plan, grid.band) if plan.coherent else 0


def facet_points(grid: SearchGrid) -> float:
    """About how many points share the phase between their detectors."""
    return max(grid.n_d**2 / (SHAPE.phase_facets * grid.turning**2), 1)


def _folding_seconds(plan: Plan, grid: SearchGrid, rates: Time | Sizing) -> float:
    """To make one point's maps of one fine bin from folds."""
    blocks, tile = time_blocks(grid), min(SHAPE.folded_tile, _points(grid))
    rows = grid.per_slice + rates.hough_build_rows * blocks
    summing = rates.fold_row * fft_count(plan, grid.band) * (rows / blocks + rates.fold_rows)
    return summing / tile + rates.unfold_row * rows / min(facet_points(grid), tile)


def hough_seconds(plan: Plan, search: str, band: Interval, rates: Time | Sizing) -> float:
    """For all patches of one band."""
    grid = plan.search_grid(search, band)
    fine = (band[1] - band[0] + 2 * grid.overlap) * grid.fine_per_hertz
    blocks = time_blocks(grid)
    scan = rates.hough_scan * fine * (grid.per_slice + rates.hough_scan_rows) * blocks
    scan *= rates.hough_scan_curved if grid.slices.n_higher > 1 else 1
    build = rates.hough_build * fine * (grid.per_slice + rates.hough_build_rows * blocks)
    build = (build + _voting_seconds(plan, search, grid, rates) + rates.hough_tile) / tile_points(
        grid
    )
    if grid.length == 1:
        folding = fine * _folding_seconds(plan, grid, rates) if grid.baseline else math.inf
        central = abs(grid.ref_time - grid.mid_time) < SHAPE.central * grid.t_obs
        if build <= folding and central and plan.config.search.statistic != "peaks":
            scan *= rates.hough_scan_skipping
        build = min(build, folding)
    refine = rates.hough_refine * blocks * (not grid.settings.directed)
    refine += track_seconds(plan, grid, rates) * grid.rescored_share(candidates(grid))
    return _points(grid) * len(grid.slices.first) * (scan + build) + refine * candidates(grid)


def span_seconds(plan: Plan, search: str, span: Interval, rates: Time | Sizing) -> float:
    """For all patches of a span's bands."""
    return sum(hough_seconds(plan, search, band, rates) for band in plan.bands(span))


def followed_rows(plan: Plan, span: Interval) -> float:
    """How many of a span's rows are followed up."""
    return min(plan.config.followup.per_band * len(plan.bands(span)), places_in(plan, span))


def followup_seconds(plan: Plan, span: Interval, rates: Time | Sizing) -> float:
    """For those, if they are noise."""
    each = rates.followup_row + rates.followup_row_fft * fft_count(plan, span)
    return followed_rows(plan, span) * each


def patches(plan: Plan, search: str, span: Interval) -> int:
    """Into how many jobs a span's sky is cut, or a directed search's spin-downs."""
    top = plan.search_grid(search, plan.bands(span)[-1])
    by_time = span_seconds(plan, search, span, SIZING) / plan.config.jobs.seconds
    room = plan.config.jobs.fitting(_CANDIDATE_BYTES, _MOST_CANDIDATES)
    wanted = math.ceil(max(by_time, candidates(top) / room))
    most = len(top.slices.first) if top.settings.directed else int(sky_points(top) / _FEWEST_POINTS)
    return max(min(wanted, most), 1)


def places_in(plan: Plan, span: Interval) -> float:
    """How many rows the ranking keeps."""
    return plan.config.coincidence.keep * math.ceil(
        (span[1] - span[0]) / plan.config.coincidence.rank_width
    )
