"""The cost model: each job's CPU time, memory and disk, from the plan alone.

It never measures the machine, so the same config gives the same jobs everywhere. The rates are of
the core in docs/performance.md; `make bench` compares them with real jobs.
"""

import math
from typing import NamedTuple

from fhough.hough.grid import SearchGrid
from fhough.peakmap.peakmap import CELLS_PER_BIN
from fhough.plan.model import Interval, Plan

START_UP = 2.0  # s
_BASE_BYTES = 500e6  # the interpreter, libraries and compiler
_MOST_CANDIDATES = 8e6  # in one job's memory


class Cost(NamedTuple):
    """Of one job, or of several."""

    seconds: float
    memory: float  # bytes, at the peak
    disk: float  # bytes


def sky_points(grid: SearchGrid) -> float:
    """About how many sky points are searched."""
    whole, region = _whole_sky(grid), grid.settings.sky
    return whole if region is None else min(whole * (1 - math.cos(region.radius)) / 2 + 4, whole)


def _whole_sky(grid: SearchGrid) -> float:
    return 2 * math.pi * grid.n_d**2 + 20 * grid.n_d + 2


def candidates(grid: SearchGrid) -> float:
    """About how many candidates a band gives: nearly two for each sub-band and sky point."""
    return 1.9 * grid.sub_band_count(_whole_sky(grid)) * sky_points(grid)


def cells(plan: Plan, dataset: str, span: Interval) -> float:
    """FFTs x bins of a span's SFDB and peakmap."""
    grid = plan.grid(dataset, span)
    low, high = grid.data_band
    return plan.fft_count(dataset, grid.t_fft) * ((high - low) * grid.t_fft + 80)


def _map_bytes(plan: Plan, dataset: str, span: Interval) -> float:
    return cells(plan, dataset, span) * CELLS_PER_BIN[plan.config.search.statistic]


def hough_seconds(plan: Plan, dataset: str, band: Interval) -> float:
    """For the whole sky of one band."""
    grid = plan.grid(dataset, band)
    fine = (band[1] - band[0] + 2 * grid.overlap) * grid.fine_per_hertz
    spindowns = len(grid.spindown_numbers)
    blocks = min(2 + 11 * math.sqrt(grid.t_obs / 3.2e7), 16)
    # The antenna pattern limits a tile on a coarse grid, and the daily Doppler shift on a fine one.
    tile = min(2 + 1 / (125 / grid.n_d**2 + 1 / 65), sky_points(grid))
    scan = 1.0e-11 * fine * (spindowns + 16) * blocks
    build = 3e-9 * fine * (spindowns + 8 * blocks) + 5e-10 * _map_bytes(plan, dataset, band) + 2e-3
    return sky_points(grid) * (scan + build / tile) + 3.5e-6 * blocks * candidates(grid)


def span_seconds(plan: Plan, dataset: str, span: Interval) -> float:
    """For the whole sky of a span's bands."""
    return sum(hough_seconds(plan, dataset, band) for band in plan.bands(span))


def patches(plan: Plan, dataset: str, span: Interval) -> int:
    """Into how many jobs a span's sky is cut."""
    top = plan.grid(dataset, plan.bands(span)[-1])
    by_time = span_seconds(plan, dataset, span) / (60 * plan.config.jobs.minutes)
    return max(
        min(math.ceil(max(by_time, candidates(top) / _MOST_CANDIDATES)), int(sky_points(top) / 8)),
        1,
    )


def _widest(plan: Plan, dataset: str, span: Interval) -> SearchGrid:
    grids = (plan.grid(dataset, band) for band in plan.bands(span))
    return max(grids, key=lambda grid: (grid.band[1] - grid.band[0]) * grid.n_d)


def _span_candidates(plan: Plan, dataset: str, span: Interval) -> float:
    return sum(candidates(plan.grid(dataset, band)) for band in plan.bands(span))


def hough(plan: Plan, dataset: str, span: Interval, count: int) -> Cost:
    """One of `count` patches. Memory allows for a second search of all of it; time does not."""
    grid = _widest(plan, dataset, span)
    sub_band = (grid.band[1] - grid.band[0]) * grid.t_fft / grid.sub_band_count(_whole_sky(grid))
    row = 6 * (len(grid.spindown_numbers) + 200) * grid.settings.k_f  # bytes of block maps per bin
    maps = max(min(row * 1300, 120e6), row * (max(sub_band, 100) + 30 * grid.overlap * grid.t_fft))
    votes = _map_bytes(plan, dataset, span) + 2 * _map_bytes(plan, dataset, grid.band)
    memory = votes + 2.4 * maps + 250 * _whole_sky(grid) + 120 * candidates(grid) / count
    seconds = span_seconds(plan, dataset, span) / count + 0.3 * len(plan.bands(span))
    return Cost(
        START_UP + seconds, _BASE_BYTES + memory, 26 * _span_candidates(plan, dataset, span) / count
    )


def ffts(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's SFDB from stored FFTs or a simulation."""
    n = cells(plan, dataset, span)
    return Cost(START_UP + 1.2e-7 * n, _BASE_BYTES + 600e6, 8 * n)


def strain(plan: Plan, dataset: str, band: Interval, t_fft: float, seconds: float) -> Cost:
    """The SFDB of a block's frequencies `band` for `seconds` of strain."""
    data = plan.datasets[dataset]
    rate = 2 * data.files[0].high if data.files else 16384
    live = seconds * data.live / (data.interval[1] - data.interval[0])
    memory = 48 * (t_fft + 1024) * min(2.3 * band[1], rate) + (40 * 540 + 24 * 4096) * rate
    work = live * (3.5e-8 * rate + 3.2e-7 * band[1])
    return Cost(START_UP + work, _BASE_BYTES + 400e6 + memory, 16 * live * (band[1] - band[0]))


def peakmap(plan: Plan, dataset: str, span: Interval) -> Cost:
    """A span's peakmap with its vetoes."""
    n, dense = _map_bytes(plan, dataset, span), plan.config.search.statistic == "power"
    return Cost(START_UP + 4e-8 * n, _BASE_BYTES + 200e6 + 5 * n, n if dense else n / 5)


def _all_datasets(plan: Plan, span: Interval) -> tuple[float, float, float]:
    """Peakmap bytes, the candidates of the largest band, and FFTs, summed over datasets."""
    t_fft = plan.block_of(span).t_fft
    return (
        sum(_map_bytes(plan, name, span) for name in plan.datasets),
        sum(candidates(_widest(plan, name, span)) for name in plan.datasets),
        sum(plan.fft_count(name, t_fft) for name in plan.datasets),
    )


def _places(plan: Plan, span: Interval) -> float:
    return plan.config.coincidence.keep * math.ceil(
        (span[1] - span[0]) / plan.config.coincidence.rank_width
    )


def coincide(plan: Plan, span: Interval) -> Cost:
    """A span's clustering, coincidences and verification. Memory allows for a second search."""
    maps, found, n_fft = _all_datasets(plan, span)
    seconds = 4e-6 * found * len(plan.bands(span)) + _places(plan, span) * (0.02 + 1e-6 * n_fft)
    return Cost(START_UP + seconds + 5e-9 * maps, _BASE_BYTES + 4 * maps + 400 * found, 3e4)


def followup(plan: Plan, span: Interval) -> Cost:
    """A span's follow-up, if its candidates are noise."""
    maps, _, n_fft = _all_datasets(plan, span)
    followed = min(plan.config.followup.per_band * len(plan.bands(span)), _places(plan, span))
    seconds = followed * (0.9 + 1.2e-5 * n_fft)
    return Cost(START_UP + seconds, _BASE_BYTES + 200e6 + 3 * maps + 6000 * n_fft, 3e4)


def limits(plan: Plan, span: Interval) -> Cost:
    """A span's injections."""
    maps, found, n_fft = _all_datasets(plan, span)
    injections = plan.config.limits.injections * len(plan.bands(span))
    grid = _widest(plan, next(iter(plan.datasets)), span)
    rounds = plan.config.limits.injections / grid.injections_at_once
    seconds = injections * (0.15 + 5e-6 * n_fft) + rounds * 4e-8 * maps
    return Cost(START_UP + seconds, _BASE_BYTES + 800e6 + 8 * maps + 150 * found, 3e4)


def gather(plan: Plan) -> Cost:
    """The final tables, or the report."""
    top = plan.spans[-1]
    places = sum(_places(plan, span) for span in plan.spans)
    maps = max(_all_datasets(plan, span)[0] for span in (plan.spans[0], top))
    memory = _BASE_BYTES + 600e6 + 5 * maps + 6e4 * places
    return Cost(60 + 0.1 * len(plan.spans) + 2e-3 * places, memory, 3e6 + 2e3 * places)


def strain_index() -> Cost:
    """The list of a block's chunks."""
    return Cost(START_UP, 1e9, 1e6)


def upper_limits(plan: Plan) -> Cost:
    """The table of limits."""
    return Cost(30 + (len(plan.spans) + 1) / 20, 1e9, 1e6)
