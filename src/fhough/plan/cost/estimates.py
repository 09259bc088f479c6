"""The cost model: each job's CPU time, memory and disk, from the plan alone.

It never measures the machine, and does not decide how jobs are cut; `sizes` does. Its fitted
constants are in `rates`; `make bench` compares the estimates with real jobs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fhough.followup import rungs
from fhough.inputs.survey import InputFile
from fhough.physics.constants import SIDEREAL_DAY
from fhough.plan.cost.parts import Parts, ranked_parts, searched_parts
from fhough.plan.cost.rates import Disk, Memory, Time
from fhough.plan.cost.sizes import (
    candidates,
    cells,
    facet_points,
    fft_count,
    followed_rows,
    followup_seconds,
    map_bytes,
    places_in,
    search_bytes,
    sky_points,
    span_seconds,
    track_seconds,
    whole_sky,
)
from fhough.plan.model import COHERENT, Interval, Plan
from fhough.records.bands import FOLLOWED_UP, LONE_EXAMINED
from fhough.templates.grid import SearchGrid

TIME, MEMORY, DISK = Time(), Memory(), Disk()

_SELECTED = 0.65  # of a limit's injections
_USUAL_RATE = 16384  # Hz, of strain that is not on disk yet


class Cost(NamedTuple):
    """Of one job, or of several."""

    seconds: float
    memory: float  # bytes, at the peak
    disk: float  # bytes


def sky_in_memory(grid: SearchGrid) -> float:
    """About how many sky points a job makes: the whole rings that meet its disc."""
    return whole_sky(grid) * min(2 * math.sqrt(grid.sky_share), 1)


def _network_votes(plan: Plan, band: Interval) -> float:
    """The votes that a band's network is made from; none unless the search is coherent."""
    return search_bytes(plan, COHERENT, band) if plan.coherent else 0


def kept(plan: Plan, band: Interval) -> float:
    """About how many of a band's candidates go through the coherent search's second stage."""
    if not plan.coherent:
        return 0
    grid, width = plan.search_grid(COHERENT, band), plan.config.coincidence.rank_width
    return min(grid.kept_in(width) * math.ceil((band[1] - band[0]) / width), candidates(grid))


def _network_seconds(plan: Plan, span: Interval) -> float:
    """To make the network of each band of a span."""
    return TIME.network_vote * sum(_network_votes(plan, band) for band in plan.bands(span))


def _widest(plan: Plan, search: str, span: Interval) -> SearchGrid:
    grids = (plan.search_grid(search, band) for band in plan.bands(span))
    return max(grids, key=lambda grid: (grid.band[1] - grid.band[0]) * grid.n_d)


def _span_candidates(plan: Plan, search: str, span: Interval) -> float:
    return sum(candidates(plan.search_grid(search, band)) for band in plan.bands(span))


def _facet_seconds(grid: SearchGrid) -> float:
    """To set up the maps of each facet of the sky, which is most of a search of a few days."""
    if not grid.baseline or grid.length > 1:
        return 0
    bins = (grid.band[1] - grid.band[0]) * grid.t_fft * len(grid.slices.first)
    return TIME.facet_bin * bins * sky_points(grid) / facet_points(grid)


def hough(plan: Plan, search: str, span: Interval, count: int) -> Cost:
    """One of `count` patches. Memory allows for a second search of all of it; time does not."""
    grid = _widest(plan, search, span)
    sub_band = (grid.band[1] - grid.band[0]) * grid.t_fft / grid.sub_band_count(whole_sky(grid))
    rows = grid.per_slice + MEMORY.hough_map_rows
    per_bin = MEMORY.hough_map * rows * grid.settings.k_f  # bytes of block maps
    reach = MEMORY.hough_overlaps * grid.overlap * grid.t_fft  # bins
    maps = max(
        min(per_bin * MEMORY.hough_usual_bins, MEMORY.hough_usual_bytes),
        per_bin * (max(sub_band, MEMORY.hough_fewest_bins) + reach),
    )
    votes = search_bytes(plan, search, grid.band)
    parts, _, share = searched_parts(plan, grid, "hough")
    memory = (
        share * votes * (MEMORY.hough_vote + MEMORY.network_vote * plan.coherent)
        + search_bytes(plan, search, span) * (plan.config.search.votes == "peaks")
        + MEMORY.hough_map_copies * maps
        + MEMORY.hough_sky_point * sky_in_memory(grid)
        + MEMORY.hough_candidate * candidates(grid) / count
    )
    seconds = span_seconds(plan, search, span, TIME) / count + TIME.hough_band * len(
        plan.bands(span)
    )
    seconds += _network_seconds(plan, span) * parts * share
    seconds += sum(_facet_seconds(plan.search_grid(search, b)) for b in plan.bands(span)) / count
    disk = DISK.candidate_file + DISK.candidate * _span_candidates(plan, search, span) / count
    return Cost(TIME.start_up + seconds, MEMORY.base + memory, disk)


def read_through(files: Sequence[InputFile]) -> Cost:
    """The checksums of some files."""
    seconds = TIME.input_file * len(files) + TIME.input_byte * sum(file.size for file in files)
    return Cost(TIME.start_up + seconds, MEMORY.base, DISK.span_table)


def injection_times(files: Sequence[InputFile]) -> Cost:
    """The flags of some strain. Frames, which have channels, are verified as they are opened."""
    return read_through([file if file.channel else replace(file, size=0) for file in files])


def ffts(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's SFDB from stored FFTs or a simulation."""
    n = cells(plan, dataset, span)
    return Cost(TIME.start_up + TIME.ffts_cell * n, MEMORY.base + MEMORY.ffts, DISK.sfdb_bin * n)


def strain(plan: Plan, dataset: str, band: Interval, t_fft: float, seconds: float) -> Cost:
    """The SFDB of a block's frequencies `band` for `seconds` of strain."""
    data = plan.datasets[dataset]
    rate = 2 * data.files[0].high if data.files else _USUAL_RATE
    live = seconds * data.live / (data.interval[1] - data.interval[0])
    resampled = min(MEMORY.strain_resampling * band[1], rate)  # Hz
    kept = MEMORY.strain_kept * (t_fft + MEMORY.strain_kept_seconds) * resampled
    memory = kept + MEMORY.strain_read * rate
    work = live * (TIME.strain_sample * rate + TIME.strain_band * band[1])
    disk = 2 * DISK.sfdb_bin * live * (band[1] - band[0])  # the FFTs are interlaced
    return Cost(TIME.start_up + work, MEMORY.base + MEMORY.strain + memory, disk)


def peakmap(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's peakmap with its vetoes."""
    n, dense = map_bytes(plan, dataset, span), plan.config.search.votes == "power"
    memory = MEMORY.base + MEMORY.peakmap + MEMORY.peakmap_vote * n
    seconds = TIME.peakmap_vote * n + TIME.peakmap_fft * plan.fft_count(
        dataset, plan.block_of(span).t_fft
    )
    return Cost(
        TIME.start_up + seconds, memory, n / (DISK.power_packing if dense else DISK.peaks_packing)
    )


def _all_datasets(plan: Plan, span: Interval) -> tuple[float, float, float]:
    """Peakmap bytes, the candidates of the largest band, and FFTs, summed over datasets."""
    return (
        sum(map_bytes(plan, name, span) for name in plan.datasets),
        sum(candidates(_widest(plan, name, span)) for name in plan.searches),
        fft_count(plan, span),
    )


def _held(plan: Plan, span: Interval, parts: Parts) -> float:
    """The votes of a part of a span's largest band, in all datasets."""
    band = _widest(plan, next(iter(plan.searches)), span).band
    return parts.data * sum(map_bytes(plan, name, band) for name in plan.datasets)


def second_stage_seconds(plan: Plan, span: Interval) -> float:
    """For all bands of a span; none unless the search is coherent."""
    grid = plan.search_grid(next(iter(plan.searches)), span)
    each = TIME.second_stage + TIME.second_stage_fft * fft_count(plan, span)
    each += 2 * track_seconds(plan, grid, TIME) * (grid.length > 1)  # its series cost more
    if grid.settings.second_spindown and not grid.settings.directed:
        each += TIME.second_stage_curved
    return each * sum(kept(plan, band) for band in plan.bands(span))


def _lone_tracks(plan: Plan, span: Interval) -> float:
    """About how many loud clusters of noise in one dataset are counted in the others."""
    if len(plan.searches) < 2:
        return 0
    intervals = math.ceil((span[1] - span[0]) / plan.config.coincidence.rank_width)
    grids = [plan.search_grid(name, span) for name in plan.searches]
    chance = TIME.loud_peaks if plan.config.search.votes == "peaks" else TIME.loud_power
    loud = (chance * (span[1] - span[0]) * each.per_sky_point * sky_points(each) for each in grids)
    return sum(min(each, LONE_EXAMINED * intervals) for each in loud)


def coincide(plan: Plan, span: Interval) -> Cost:
    """A span's clustering, coincidences and verification. Memory allows for a second search."""
    maps, found, n_fft = _all_datasets(plan, span)
    parts = ranked_parts(plan, _widest(plan, next(iter(plan.searches)), span).band)
    seconds = places_in(plan, span) * (TIME.coincide_place + TIME.coincide_place_fft * n_fft)
    seconds += TIME.coincide_lone_fft * n_fft * _lone_tracks(plan, span)
    seconds += TIME.coincide_vote * maps * (1 + parts.number * parts.data)
    seconds += _network_seconds(plan, span) * parts.number * parts.data
    seconds += second_stage_seconds(plan, span)
    if not plan.coherent:
        seconds += TIME.coincide_candidate * found * len(plan.bands(span))
    per_vote = MEMORY.coincide_vote + MEMORY.network_vote * plan.coherent
    memory = per_vote * _held(plan, span, parts) + MEMORY.coincide_candidate * found * parts.width
    memory += MEMORY.base + MEMORY.coincide + MEMORY.span_vote * maps
    return Cost(TIME.start_up + seconds, memory, DISK.span_table)


def _refined_to(plan: Plan, span: Interval) -> float:
    """The coherence time (s) at which a span's rows come to the follow-up."""
    grid, t_fft = plan.search_grid(next(iter(plan.searches)), span), plan.block_of(span).t_fft
    refined = max(grid.deep_lengths(grid.t_obs), default=grid.t_fft) if plan.coherent else t_fft
    return min(refined, grid.t_obs / 2)


def _rung_size(plan: Plan, span: Interval) -> float:
    """Templates x atoms of the first rung of the F-statistic, where most noise ends."""
    grid = plan.search_grid(next(iter(plan.searches)), span)
    t_fft, whole, start = plan.block_of(span).t_fft, grid.t_obs, _refined_to(plan, span)
    templates, cycles = TIME.followup_deep_templates, rungs.REFINED_SIDEBANDS
    if not (deep := start > t_fft):
        start = rungs.first_length(t_fft, whole)
        templates, cycles = TIME.followup_templates, rungs.HOUGH_SIDEBANDS
    length = rungs.lengths_above(start, whole)[0]
    curved = bool(grid.settings.second_spindown or plan.config.followup.second_spindown)
    templates *= rungs.more_templates(length / start, grid.settings.directed, curved)
    if unresolved := start < rungs.SIDEBANDS_RESOLVED:
        templates *= max(2 * cycles * length / SIDEREAL_DAY, 1)
    templates = min(templates, rungs.MOST_TEMPLATES)
    templates += TIME.followup_promising * rungs.further_templates(templates) * deep * unresolved
    live = sum(data.live for data in plan.datasets.values())
    return (templates + TIME.followup_polishing) * live / rungs.atom_length(start)


def followup(plan: Plan, span: Interval) -> Cost:
    """A span's follow-up, if its candidates are noise."""
    maps, _, n_fft = _all_datasets(plan, span)
    share = TIME.followup_deep if _refined_to(plan, span) > plan.block_of(span).t_fft else 1
    seconds = share * followup_seconds(plan, span, TIME) + TIME.followup_vote * maps
    seconds += TIME.followup_atom * _rung_size(plan, span) * followed_rows(plan, span)
    # Afterwards, a survivor is measured in the network of what its own track can reach.
    grid = _widest(plan, next(iter(plan.searches)), span)
    reach = 1 - (grid.band[1] - grid.band[0]) / (grid.data_band[1] - grid.data_band[0])
    network = (MEMORY.followup_vote + MEMORY.network_vote) * _network_votes(plan, grid.band) * reach
    memory = MEMORY.base + MEMORY.followup + max(MEMORY.followup_vote * maps, network)
    return Cost(TIME.start_up + seconds, memory + MEMORY.followup_fft * n_fft, DISK.span_table)


def _injected_parts(plan: Plan, span: Interval) -> Parts:
    return searched_parts(plan, _widest(plan, next(iter(plan.searches)), span), "limits")


def _repeated(plan: Plan, span: Interval, rounds: float, signals: float, followed: float) -> Cost:
    """To search parts of a span again in so many `rounds`, about `signals`, and follow some up."""
    (maps, found, n_fft), parts = _all_datasets(plan, span), _injected_parts(plan, span)
    seconds = rounds * parts.data * (TIME.limits_round_vote * maps + _network_seconds(plan, span))
    rows = sum(_widest(plan, name, span).per_slice for name in plan.searches)
    each = TIME.limits_injection + TIME.limits_injection_fft * n_fft + TIME.limits_row * rows
    seconds += signals * each
    seconds += followed * (TIME.followup_signal + TIME.followup_signal_fft * n_fft)
    per_vote = MEMORY.limits_vote + MEMORY.network_vote * plan.coherent
    memory = per_vote * _held(plan, span, parts) + MEMORY.limits_candidate * found
    memory += MEMORY.base + MEMORY.limits + MEMORY.span_vote * maps + MEMORY.limits_fft * n_fft
    return Cost(TIME.start_up + seconds, memory, DISK.span_table)


def limits(plan: Plan, span: Interval) -> Cost:
    """A span's injections, if the follow-up loses none of its sample."""
    bands, count = len(plan.limited_bands(span)), plan.config.limits.injections
    parts = _injected_parts(plan, span).number
    at_once = min(_widest(plan, next(iter(plan.searches)), span).injections_in(parts), count)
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
    return sum(places_in(plan, span) for span in plan.spans)


def gather(plan: Plan) -> Cost:
    """The final tables."""
    places = _places(plan)
    seconds = TIME.gather + TIME.gather_span * len(plan.spans) + TIME.gather_place * places
    memory = MEMORY.base + MEMORY.gather_place * places
    return Cost(seconds, memory, DISK.span_table + DISK.gather_place * places)


def report(plan: Plan) -> Cost:
    """The report, and the paper's tables and figures."""
    places = _places(plan)
    maps = max(_all_datasets(plan, span)[0] for span in (plan.spans[0], plan.spans[-1]))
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
