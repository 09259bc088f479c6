"""The cost model: each job's CPU time, memory and disk, from the plan alone.

It never measures the machine, so the same config gives the same jobs everywhere. Its fitted
constants are in `rates`; `make bench` compares the estimates with real jobs.
"""

import math
from typing import NamedTuple

from fhough.hough.grid import SearchGrid
from fhough.peakmap.peakmap import CELLS_PER_BIN
from fhough.plan.cost.rates import Disk, Memory, Shape, Time
from fhough.plan.model import COHERENT, Interval, Plan

SHAPE, TIME, MEMORY, DISK = Shape(), Time(), Memory(), Disk()

_BIN_BYTES = 8  # a complex64
_YEAR = 3.2e7  # s, as `Shape.blocks_in_a_year` counts it
_USUAL_RATE = 16384  # Hz, of strain that is not on disk yet
_FEWEST_POINTS = 8  # of the sky in a patch
_MOST_CANDIDATES = 8e6  # in one job's memory


class Cost(NamedTuple):
    """Of one job, or of several."""

    seconds: float
    memory: float  # bytes, at the peak
    disk: float  # bytes


def sky_points(grid: SearchGrid) -> float:
    """About how many sky points are searched."""
    whole = _whole_sky(grid)
    return min(whole * grid.sky_share + SHAPE.sky_rim, whole)


def _whole_sky(grid: SearchGrid) -> float:
    if grid.settings.directed:
        return 1
    steps = grid.n_d**2 + grid.widest_ring**-2
    return 2 * math.pi * steps + SHAPE.sky_rings * grid.n_d + SHAPE.sky_poles


def sky_in_memory(grid: SearchGrid) -> float:
    """About how many sky points a job makes: the whole rings that meet its disc."""
    return _whole_sky(grid) * min(2 * math.sqrt(grid.sky_share), 1)


def _points(grid: SearchGrid) -> float:
    return sky_points(grid) * len(grid.spins.seconds)


def candidates(grid: SearchGrid) -> float:
    """About how many candidates a band gives: nearly two for each sub-band, point and slice."""
    maps = _points(grid) * len(grid.spins.slices)
    return SHAPE.candidates * grid.sub_band_count(_whole_sky(grid)) * maps


def cells(plan: Plan, dataset: str, span: Interval) -> float:
    """FFTs x bins of a span's SFDB and peakmap."""
    grid = plan.grid(dataset, span)
    low, high = grid.data_band
    return plan.fft_count(dataset, grid.t_fft) * ((high - low) * grid.t_fft + SHAPE.margin)


def _map_bytes(plan: Plan, dataset: str, span: Interval) -> float:
    return cells(plan, dataset, span) * CELLS_PER_BIN[plan.config.search.votes]


def _search_bytes(plan: Plan, search: str, span: Interval) -> float:
    return sum(_map_bytes(plan, dataset, span) for dataset in plan.searches[search])


def _network_votes(plan: Plan, band: Interval) -> float:
    """The votes that a band's network is made from; none unless the search is coherent."""
    return _search_bytes(plan, COHERENT, band) if plan.coherent else 0


def kept(plan: Plan, band: Interval) -> float:
    """About how many of a band's candidates go through the coherent search's second stage."""
    if not plan.coherent:
        return 0
    grid, width = plan.search_grid(COHERENT, band), plan.config.coincidence.rank_width
    return min(grid.kept_in(width) * math.ceil((band[1] - band[0]) / width), candidates(grid))


def time_blocks(grid: SearchGrid) -> float:
    """About how many blocks of time the transform sums."""
    blocks = SHAPE.fewest_blocks + SHAPE.blocks_in_a_year * math.sqrt(grid.t_obs / _YEAR)
    return min(blocks, SHAPE.most_blocks)


def tile_points(grid: SearchGrid) -> float:
    """About how many points share their block maps."""
    seconds = len(grid.spins.seconds)
    if grid.settings.directed:
        return seconds / math.ceil(seconds / SHAPE.directed_tile)
    # The antenna pattern limits a tile on a coarse grid, and the daily Doppler shift on a fine one,
    # less so the more of a day a segment holds. So do the phases of what is summed coherently.
    tiles = (SHAPE.antenna_tiles + SHAPE.phase_tiles * grid.turning**2) / grid.n_d**2
    more = 1 / (tiles + 1 / (SHAPE.doppler_tile * math.sqrt(grid.length)))
    return min((SHAPE.smallest_tile + more) * min(seconds, SHAPE.second_layers), _points(grid))


def _n_fft(plan: Plan, span: Interval) -> float:
    """The FFTs of all datasets."""
    return sum(plan.fft_count(name, plan.block_of(span).t_fft) for name in plan.datasets)


def _network_seconds(plan: Plan, span: Interval) -> float:
    """To make the network of each band of a span."""
    return TIME.network_vote * sum(_network_votes(plan, band) for band in plan.bands(span))


def _voting_seconds(plan: Plan, search: str, grid: SearchGrid) -> float:
    """To make or read the votes of one tile and slice."""
    if grid.length == 1:
        each = TIME.network_tile_vote if plan.coherent else TIME.hough_tile_vote
        return each * _search_bytes(plan, search, grid.band)
    bins = (grid.band[1] - grid.band[0] + 2 * grid.overlap) * grid.t_fft
    segments = _n_fft(plan, grid.band) / len(plan.datasets) / grid.length
    return segments * bins * (TIME.demodulated_bin + TIME.demodulated_bin_fft * grid.length)


def _track_seconds(plan: Plan, grid: SearchGrid) -> float:
    """To count a candidate of the coherent search exactly."""
    each = TIME.demodulated_track_fft if grid.length > 1 else TIME.network_track_fft
    return each * _n_fft(plan, grid.band) if plan.coherent else 0


def hough_seconds(plan: Plan, search: str, band: Interval) -> float:
    """For all patches of one band."""
    grid = plan.search_grid(search, band)
    fine = (band[1] - band[0] + 2 * grid.overlap) * grid.fine_per_hertz
    blocks, spins = time_blocks(grid), grid.spins
    scan = TIME.hough_scan * fine * (grid.per_slice + TIME.hough_scan_rows) * blocks
    scan *= TIME.hough_scan_curved if len(spins.seconds) > 1 else 1
    build = TIME.hough_build * fine * (grid.per_slice + TIME.hough_build_rows * blocks)
    build += _voting_seconds(plan, search, grid) + TIME.hough_tile
    refine = TIME.hough_refine * blocks * (not grid.settings.directed) + _track_seconds(plan, grid)
    maps = _points(grid) * len(spins.slices)
    return maps * (scan + build / tile_points(grid)) + refine * candidates(grid)


def span_seconds(plan: Plan, search: str, span: Interval) -> float:
    """For all patches of a span's bands."""
    return sum(hough_seconds(plan, search, band) for band in plan.bands(span))


def patches(plan: Plan, search: str, span: Interval) -> int:
    """Into how many jobs a span's sky is cut, or a directed search's spin-downs."""
    top = plan.search_grid(search, plan.bands(span)[-1])
    by_time = span_seconds(plan, search, span) / (60 * plan.config.jobs.minutes)
    wanted = math.ceil(max(by_time, candidates(top) / _MOST_CANDIDATES))
    most = len(top.spins.slices) if top.settings.directed else int(sky_points(top) / _FEWEST_POINTS)
    return max(min(wanted, most), 1)


def _widest(plan: Plan, search: str, span: Interval) -> SearchGrid:
    grids = (plan.search_grid(search, band) for band in plan.bands(span))
    return max(grids, key=lambda grid: (grid.band[1] - grid.band[0]) * grid.n_d)


def _span_candidates(plan: Plan, search: str, span: Interval) -> float:
    return sum(candidates(plan.search_grid(search, band)) for band in plan.bands(span))


def hough(plan: Plan, search: str, span: Interval, count: int) -> Cost:
    """One of `count` patches. Memory allows for a second search of all of it; time does not."""
    grid = _widest(plan, search, span)
    sub_band = (grid.band[1] - grid.band[0]) * grid.t_fft / grid.sub_band_count(_whole_sky(grid))
    rows = grid.per_slice + MEMORY.hough_map_rows
    per_bin = MEMORY.hough_map * rows * grid.settings.k_f  # bytes of block maps
    reach = MEMORY.hough_overlaps * grid.overlap * grid.t_fft  # bins
    maps = max(
        min(per_bin * MEMORY.hough_usual_bins, MEMORY.hough_usual_bytes),
        per_bin * (max(sub_band, MEMORY.hough_fewest_bins) + reach),
    )
    votes = _search_bytes(plan, search, span) + 2 * _search_bytes(plan, search, grid.band)
    memory = (
        votes
        + MEMORY.network_vote * _network_votes(plan, grid.band)
        + MEMORY.hough_map_copies * maps
        + MEMORY.hough_sky_point * sky_in_memory(grid)
        + MEMORY.hough_candidate * candidates(grid) / count
    )
    seconds = span_seconds(plan, search, span) / count + TIME.hough_band * len(plan.bands(span))
    seconds += _network_seconds(plan, span)
    disk = DISK.candidate * _span_candidates(plan, search, span) / count
    return Cost(TIME.start_up + seconds, MEMORY.base + memory, disk)


def ffts(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's SFDB from stored FFTs or a simulation."""
    n = cells(plan, dataset, span)
    return Cost(TIME.start_up + TIME.ffts_cell * n, MEMORY.base + MEMORY.ffts, _BIN_BYTES * n)


def strain(plan: Plan, dataset: str, band: Interval, t_fft: float, seconds: float) -> Cost:
    """The SFDB of a block's frequencies `band` for `seconds` of strain."""
    data = plan.datasets[dataset]
    rate = 2 * data.files[0].high if data.files else _USUAL_RATE
    live = seconds * data.live / (data.interval[1] - data.interval[0])
    resampled = min(MEMORY.strain_resampling * band[1], rate)  # Hz
    kept = MEMORY.strain_kept * (t_fft + MEMORY.strain_kept_seconds) * resampled
    memory = kept + MEMORY.strain_read * rate
    work = live * (TIME.strain_sample * rate + TIME.strain_band * band[1])
    disk = 2 * _BIN_BYTES * live * (band[1] - band[0])  # the FFTs are interlaced
    return Cost(TIME.start_up + work, MEMORY.base + MEMORY.strain + memory, disk)


def peakmap(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's peakmap with its vetoes."""
    n, dense = _map_bytes(plan, dataset, span), plan.config.search.votes == "power"
    memory = MEMORY.base + MEMORY.peakmap + MEMORY.peakmap_vote * n
    return Cost(
        TIME.start_up + TIME.peakmap_vote * n, memory, n if dense else n / DISK.peaks_packing
    )


def _all_datasets(plan: Plan, span: Interval) -> tuple[float, float, float]:
    """Peakmap bytes, the candidates of the largest band, and FFTs, summed over datasets."""
    return (
        sum(_map_bytes(plan, name, span) for name in plan.datasets),
        sum(candidates(_widest(plan, name, span)) for name in plan.searches),
        _n_fft(plan, span),
    )


def _network_bytes(plan: Plan, span: Interval) -> float:
    return MEMORY.network_vote * max(_network_votes(plan, band) for band in plan.bands(span))


def second_stage_seconds(plan: Plan, span: Interval) -> float:
    """For all bands of a span; none unless the search is coherent."""
    grid = plan.search_grid(next(iter(plan.searches)), span)
    each = TIME.second_stage + TIME.second_stage_fft * _n_fft(plan, span)
    each += 2 * _track_seconds(plan, grid) * (grid.length > 1)  # its series cost more
    if grid.settings.second_spindown and not grid.settings.directed:
        each += TIME.second_stage_curved
    return each * sum(kept(plan, band) for band in plan.bands(span))


def _places(plan: Plan, span: Interval) -> float:
    return plan.config.coincidence.keep * math.ceil(
        (span[1] - span[0]) / plan.config.coincidence.rank_width
    )


def coincide(plan: Plan, span: Interval) -> Cost:
    """A span's clustering, coincidences and verification. Memory allows for a second search."""
    maps, found, n_fft = _all_datasets(plan, span)
    verifying = _places(plan, span) * (TIME.coincide_place + TIME.coincide_place_fft * n_fft)
    seconds = verifying + _network_seconds(plan, span) + second_stage_seconds(plan, span)
    memory = MEMORY.base + MEMORY.coincide_vote * maps + _network_bytes(plan, span)
    if plan.coherent:  # no clusters
        memory += MEMORY.hough_candidate * found
    else:
        seconds += TIME.coincide_candidate * found * len(plan.bands(span))
        memory += MEMORY.coincide_candidate * found
    return Cost(TIME.start_up + seconds + TIME.coincide_vote * maps, memory, DISK.span_table)


def followup(plan: Plan, span: Interval) -> Cost:
    """A span's follow-up, if its candidates are noise."""
    maps, _, n_fft = _all_datasets(plan, span)
    followed = min(plan.config.followup.per_band * len(plan.bands(span)), _places(plan, span))
    seconds = followed * (TIME.followup_row + TIME.followup_row_fft * n_fft)
    memory = MEMORY.base + MEMORY.followup + MEMORY.followup_vote * maps
    return Cost(TIME.start_up + seconds, memory + MEMORY.followup_fft * n_fft, DISK.span_table)


def limits(plan: Plan, span: Interval) -> Cost:
    """A span's injections."""
    maps, found, n_fft = _all_datasets(plan, span)
    injections = plan.config.limits.injections * len(plan.bands(span))
    grid = _widest(plan, next(iter(plan.searches)), span)
    rounds = plan.config.limits.injections / grid.injections_at_once
    each = TIME.limits_injection + TIME.limits_injection_fft * n_fft
    seconds = injections * each + rounds * (
        TIME.limits_round_vote * maps + _network_seconds(plan, span)
    )
    memory = MEMORY.base + MEMORY.limits + MEMORY.limits_vote * maps + _network_bytes(plan, span)
    return Cost(TIME.start_up + seconds, memory + MEMORY.limits_candidate * found, DISK.span_table)


def gather(plan: Plan) -> Cost:
    """The final tables, or the report."""
    top = plan.spans[-1]
    places = sum(_places(plan, span) for span in plan.spans)
    maps = max(_all_datasets(plan, span)[0] for span in (plan.spans[0], top))
    memory = MEMORY.base + MEMORY.gather + MEMORY.gather_vote * maps + MEMORY.gather_place * places
    seconds = TIME.gather + TIME.gather_span * len(plan.spans) + TIME.gather_place * places
    return Cost(seconds, memory, DISK.gather + DISK.gather_place * places)


def strain_index() -> Cost:
    """The list of a block's chunks."""
    return Cost(TIME.start_up, MEMORY.small_job, DISK.small_job)


def upper_limits(plan: Plan) -> Cost:
    """The table of limits."""
    seconds = TIME.upper_limits + (len(plan.spans) + 1) / TIME.upper_limits_speed
    return Cost(seconds, MEMORY.small_job, DISK.small_job)
