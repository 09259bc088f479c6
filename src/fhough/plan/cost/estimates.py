"""The cost model: each job's CPU time, memory and disk, from the plan alone.

It never measures the machine. Its fitted constants are in `rates`; `make bench` compares the
estimates with real jobs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fhough.followup import rungs
from fhough.inputs.survey import InputFile
from fhough.physics.constants import SIDEREAL_DAY
from fhough.plan.cost import sizes
from fhough.plan.cost.parts import ranked_parts, searched_parts
from fhough.plan.cost.rates import DISK, MEMORY, SHAPE, TIME
from fhough.plan.cost.statistics import statistic_cost
from fhough.plan.model import Interval, Plan
from fhough.records.bands import FOLLOWED_UP, LONE_EXAMINED

_FEWEST_POINTS = 8  # of the sky in a patch
_MOST_CANDIDATES = 8e6  # in one job's memory
_CANDIDATE_BYTES = 200
_DOUBLE = 8  # bytes
_SELECTED = 0.75  # of a limit's injections
_USUAL_RATE = 16384  # Hz, of strain whose rate is not known yet


class Cost(NamedTuple):
    """Of one job, or of several."""

    seconds: float
    memory: float  # bytes, at the peak
    disk: float  # bytes


def _network_seconds(plan: Plan, span: Interval) -> float:
    """To make the network of each band of a span."""
    return TIME.network_vote * sum(statistic_cost(plan, b).network_votes for b in plan.bands(span))


def _widest(plan: Plan, span: Interval) -> Interval:
    """The band of a span that needs most memory."""
    return max(plan.bands(span), key=lambda band: (band[1] - band[0]) * plan.first_grid(band).n_d)


def _band_bytes(plan: Plan, band: Interval, per_vote: float, datasets: Sequence[str] = ()) -> float:
    """To hold a band's votes, and any network of them."""
    network = MEMORY.network_vote * statistic_cost(plan, band).network_votes
    return per_vote * sizes.votes(plan, band, datasets) + network


def transform_seconds(plan: Plan, search: str, band: Interval) -> float:
    """The work in one band that its patches share out."""
    grid, statistic = plan.search_grid(search, band), statistic_cost(plan, band, search)
    fine = (band[1] - band[0] + 2 * grid.overlap) * grid.fine_per_hertz
    stacks, found = sizes.stacks(grid), sizes.candidates(grid)
    scan = TIME.hough_scan * fine * (grid.per_slice + TIME.hough_scan_rows) * stacks
    scan *= TIME.hough_scan_curved if grid.slices.n_higher > 1 else 1
    build = TIME.hough_build * fine * (grid.per_slice + TIME.hough_build_rows * stacks)
    build = (build + statistic.voting + TIME.hough_tile) / sizes.tile_points(grid)
    if fine * statistic.folding < build:
        build = fine * statistic.folding
    elif abs(grid.ref_time - grid.mid_time) < SHAPE.central * grid.t_obs:
        scan *= statistic.skipping
    refine = TIME.hough_refine * stacks * (not grid.settings.directed)
    refine += statistic.rescoring * grid.rescored_share(found)
    maps = sizes.points(grid) * len(grid.slices.first)
    return maps * (scan + build) + refine * found + statistic.facets


def patch_room(plan: Plan) -> tuple[float, float]:
    """The seconds and the candidates that a patch may have."""
    return plan.config.jobs.seconds, plan.config.jobs.fitting(_CANDIDATE_BYTES, _MOST_CANDIDATES)


def patches(plan: Plan, search: str, span: Interval) -> int:
    """Into how many jobs to cut a span's sky, or a directed search's spin-downs."""
    bands, (seconds, room) = plan.bands(span), patch_room(plan)
    top = plan.search_grid(search, bands[-1])
    work = sum(transform_seconds(plan, search, band) for band in bands)
    wanted = math.ceil(max(work / seconds, sizes.candidates(top) / room))
    by_sky = int(sizes.sky_points(top) / _FEWEST_POINTS)
    return max(min(wanted, len(top.slices.first) if top.settings.directed else by_sky), 1)


def hough(plan: Plan, search: str, span: Interval, count: int) -> Cost:
    """One of `count` patches. Memory allows for a second search of all of it; time does not."""
    band, bands, datasets = _widest(plan, span), plan.bands(span), plan.searches[search]
    grid = plan.search_grid(search, band)
    sub_band = (band[1] - band[0]) * grid.t_fft / grid.sub_band_count(sizes.whole_sky(grid))
    rows = grid.per_slice + MEMORY.hough_map_rows
    per_bin = MEMORY.hough_map * rows * grid.settings.k_f  # bytes of the stacks' maps
    reach = MEMORY.hough_overlaps * grid.overlap * grid.t_fft  # bins
    maps = max(
        min(per_bin * MEMORY.hough_usual_bins, MEMORY.hough_usual_bytes),
        per_bin * (max(sub_band, MEMORY.hough_fewest_bins) + reach),
    )
    parts, _, share = searched_parts(plan, grid, "hough")
    memory = (
        share * _band_bytes(plan, band, MEMORY.hough_vote, datasets)
        + statistic_cost(plan, band).span_held * sizes.votes(plan, span, datasets)
        + MEMORY.hough_map_copies * maps
        + MEMORY.hough_sky_point * sizes.sky_in_memory(grid)
        + MEMORY.hough_candidate * sizes.candidates(grid) / count
    )
    seconds = sum(transform_seconds(plan, search, each) for each in bands) / count
    seconds += TIME.hough_band * len(bands) + _network_seconds(plan, span) * parts * share
    found = sum(sizes.candidates(plan.search_grid(search, each)) for each in bands)
    disk = DISK.candidate_file + DISK.candidate * found / count
    return Cost(TIME.start_up + seconds, MEMORY.base + memory, disk)


def read_through(files: Sequence[InputFile]) -> Cost:
    """The checksums of some files."""
    seconds = TIME.input_file * len(files) + TIME.input_byte * sum(file.size for file in files)
    return Cost(TIME.start_up + seconds, MEMORY.base, DISK.span_table)


def ffts(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's SFDB from stored FFTs or a simulation."""
    n = sizes.cells(plan, dataset, span)
    return Cost(TIME.start_up + TIME.ffts_cell * n, MEMORY.base + MEMORY.ffts, DISK.sfdb_bin * n)


def strain(
    plan: Plan, dataset: str, blocks: Sequence[tuple[Interval, float]], times: Interval
) -> Cost:
    """The SFDBs of some blocks, each a band and an FFT length, within some GPS times."""
    data = plan.datasets[dataset]
    rate = data.rate or _USUAL_RATE
    seconds = min(times[1], data.interval[1]) - max(times[0], data.interval[0])
    live = max(seconds, blocks[0][1]) * data.live / (data.interval[1] - data.interval[0])
    work = TIME.strain_sample * rate + TIME.strain_band * sum(band[1] for band, _ in blocks)
    hertz = sum(min(high, rate / 2) - low for (low, high), _ in blocks)
    samples = [
        (t_fft + MEMORY.strain_kept_seconds) * min(MEMORY.strain_resampling * high, rate)
        for (_, high), t_fft in blocks
    ]
    # One block is transformed at a time. The others only hold their samples.
    memory = MEMORY.strain_kept * max(samples) + _DOUBLE * (sum(samples) - max(samples))
    memory += MEMORY.base + MEMORY.strain + MEMORY.strain_read * rate
    disk = 2 * DISK.sfdb_bin * live * max(hertz, 0)  # the FFTs are interlaced
    return Cost(TIME.start_up + live * work, memory, disk)


def peakmap(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's peakmap with its vetoes."""
    n = sizes.votes(plan, span, [dataset])
    n_fft = plan.fft_count(dataset, plan.block_of(span).t_fft)
    seconds = TIME.peakmap_vote * n + TIME.peakmap_fft * n_fft
    memory = MEMORY.base + MEMORY.peakmap + MEMORY.peakmap_vote * n
    return Cost(TIME.start_up + seconds, memory, n / statistic_cost(plan, span).packing)


def second_stage_seconds(plan: Plan, span: Interval) -> float:
    """For all bands of a span."""
    costs = (statistic_cost(plan, band) for band in plan.bands(span))
    return sum(each.kept * each.second_stage for each in costs)


def _lone_tracks(plan: Plan, span: Interval) -> float:
    """About how many loud clusters of noise in one dataset are counted in the others."""
    if len(plan.searches) < 2:
        return 0
    chance = statistic_cost(plan, span).loud * (span[1] - span[0])
    loud = (chance * grid.per_sky_point * sizes.sky_points(grid) for grid in plan.strip_grids(span))
    return sum(min(each, LONE_EXAMINED * sizes.intervals(plan, span)) for each in loud)


def coincide(plan: Plan, span: Interval) -> Cost:
    """A span's clustering, coincidences and verification. Memory allows for a second search."""
    band, votes, n_fft = _widest(plan, span), sizes.votes(plan, span), sizes.fft_count(plan, span)
    parts, found = ranked_parts(plan, band), sum(map(sizes.candidates, plan.strip_grids(band)))
    seconds = sizes.places(plan, span) * (TIME.coincide_place + TIME.coincide_place_fft * n_fft)
    seconds += TIME.coincide_lone_fft * n_fft * _lone_tracks(plan, span)
    seconds += TIME.coincide_vote * votes * (1 + parts.number * parts.data)
    seconds += _network_seconds(plan, span) * parts.number * parts.data
    seconds += second_stage_seconds(plan, span)
    seconds += statistic_cost(plan, band).matching * found * len(plan.bands(span))
    memory = parts.data * _band_bytes(plan, band, MEMORY.coincide_vote)
    memory += MEMORY.coincide_candidate * found * parts.width
    memory += MEMORY.base + MEMORY.coincide + MEMORY.span_vote * votes
    return Cost(TIME.start_up + seconds, memory, DISK.span_table)


def _refined_to(plan: Plan, span: Interval) -> float:
    """The coherence time (s) at which a span's rows come to the follow-up."""
    return min(statistic_cost(plan, span).refined_to, plan.first_grid(span).t_obs / 2)


def _rung_size(plan: Plan, span: Interval) -> float:
    """Templates x atoms of the first rung of the F-statistic, where most noise ends."""
    grid = plan.first_grid(span)
    t_fft, whole, start = grid.t_stored, grid.t_obs, _refined_to(plan, span)
    templates, cycles = TIME.followup_deep_templates, rungs.REFINED_SIDEBANDS
    if not (deep := start > t_fft):
        start = rungs.first_length(t_fft, whole)
        templates, cycles = TIME.followup_templates, rungs.HOUGH_SIDEBANDS
    length = rungs.lengths_above(start, whole)[0]
    higher = {*grid.settings.higher, *plan.config.followup.higher}
    templates *= rungs.more_templates(length / start, grid.settings.directed, len(higher))
    if unresolved := start < rungs.SIDEBANDS_RESOLVED:
        templates *= max(2 * cycles * length / SIDEREAL_DAY, 1)
    templates = min(templates, rungs.MOST_TEMPLATES)
    templates += TIME.followup_promising * rungs.further_templates(templates) * deep * unresolved
    live = sum(data.live for data in plan.datasets.values())
    return (templates + TIME.followup_polishing) * live / rungs.atom_length(start)


def followup(plan: Plan, span: Interval) -> Cost:
    """A span's follow-up, if its candidates are noise."""
    votes, n_fft = sizes.votes(plan, span), sizes.fft_count(plan, span)
    share = TIME.followup_deep if _refined_to(plan, span) > plan.block_of(span).t_fft else 1
    each = share * (TIME.followup_row + TIME.followup_row_fft * n_fft)
    each += TIME.followup_atom * _rung_size(plan, span)
    seconds = each * sizes.followed_rows(plan, span) + TIME.followup_vote * votes
    # Afterwards, a survivor is measured in the network of what its own track can reach.
    grid = plan.first_grid(_widest(plan, span))
    reach = 1 - (grid.band[1] - grid.band[0]) / (grid.data_band[1] - grid.data_band[0])
    near = reach * statistic_cost(plan, grid.band).network_votes
    held = max(MEMORY.followup_vote * votes, (MEMORY.followup_vote + MEMORY.network_vote) * near)
    memory = MEMORY.base + MEMORY.followup + held + MEMORY.followup_fft * n_fft
    return Cost(TIME.start_up + seconds, memory, DISK.span_table)


def _repeated(plan: Plan, span: Interval, rounds: float, signals: float, followed: float) -> Cost:
    """To search parts of a span again in so many `rounds`, about `signals`, and follow some up."""
    band, votes, n_fft = _widest(plan, span), sizes.votes(plan, span), sizes.fft_count(plan, span)
    grids = plan.strip_grids(band)
    share = searched_parts(plan, plan.first_grid(band), "limits").data
    seconds = rounds * share * (TIME.limits_round_vote * votes + _network_seconds(plan, span))
    rows = sum(grid.per_slice for grid in grids)
    each = TIME.limits_injection + TIME.limits_injection_fft * n_fft + TIME.limits_row * rows
    seconds += signals * each + followed * (TIME.followup_signal + TIME.followup_signal_fft * n_fft)
    memory = share * _band_bytes(plan, band, MEMORY.limits_vote)
    memory += MEMORY.limits_candidate * sum(map(sizes.candidates, grids))
    memory += MEMORY.base + MEMORY.limits + MEMORY.span_vote * votes + MEMORY.limits_fft * n_fft
    return Cost(TIME.start_up + seconds, memory, DISK.span_table)


def limits(plan: Plan, span: Interval) -> Cost:
    """A span's injections, if the follow-up loses none of its sample."""
    bands, count = len(plan.limited_bands(span)), plan.config.limits.injections
    grid = plan.first_grid(_widest(plan, span))
    parts = searched_parts(plan, grid, "limits").number
    at_once = min(grid.injections_in(parts), count)
    rounds = parts * math.ceil(count / at_once) * bands / len(plan.bands(span))
    followed = min(_SELECTED * count, FOLLOWED_UP + _SELECTED * at_once / 2)
    return _repeated(plan, span, rounds, bands * count, bands * followed)


def injections(plan: Plan) -> Cost:
    """The hardware injections within the frequencies searched."""
    spans = [plan.span_at(each.frequency) for each in plan.searched_injections]
    costs = [_repeated(plan, span, 1 / len(plan.bands(span)), 1, 2) for span in spans]
    memory = max(cost.memory for cost in costs)
    return Cost(sum(cost.seconds for cost in costs), memory, DISK.span_table)


def _places(plan: Plan) -> float:
    return sum(sizes.places(plan, span) for span in plan.spans)


def gather(plan: Plan) -> Cost:
    """The final tables."""
    places = _places(plan)
    seconds = TIME.gather + TIME.gather_span * len(plan.spans) + TIME.gather_place * places
    memory = MEMORY.base + MEMORY.gather_place * places
    return Cost(seconds, memory, DISK.span_table + DISK.gather_place * places)


def report(plan: Plan) -> Cost:
    """The report, and the paper's tables and figures."""
    places = _places(plan)
    maps = max(sizes.votes(plan, span) for span in (plan.spans[0], plan.spans[-1]))
    seconds = TIME.report + TIME.report_span * len(plan.spans)
    seconds += TIME.report_place * places + TIME.report_vote * maps
    memory = MEMORY.base + MEMORY.report + MEMORY.report_vote * maps + MEMORY.report_place * places
    return Cost(seconds, memory, DISK.report + DISK.report_place * places)


def strain_index() -> Cost:
    """The list of a block's chunks."""
    return Cost(TIME.small_job, MEMORY.small_job, DISK.small_job)


def upper_limits(plan: Plan) -> Cost:
    """The table of limits."""
    seconds = TIME.small_job + (len(plan.spans) + 1) / TIME.upper_limits_speed
    return Cost(seconds, MEMORY.small_job, DISK.small_job)


def targets(plan: Plan) -> Cost:
    """The tables and the page of all targets."""
    each = gather(plan)
    memory = MEMORY.base + (each.memory - MEMORY.base) * len(plan.targets)
    return Cost(each.seconds, memory, each.disk * len(plan.targets))
