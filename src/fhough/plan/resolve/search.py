"""From a config to its plan, refusing before any job starts what cannot work."""

import itertools
import math

import numpy as np

from fhough.config.schema import Config
from fhough.errors import InputError, TooLargeError
from fhough.inputs.lists.curves import read_curve
from fhough.inputs.lists.injections import read_injections
from fhough.inputs.strain.usable import calibrated_range
from fhough.inputs.text import Notes
from fhough.physics.parameters import SPIN_AXES
from fhough.plan.cost import estimates, sizes
from fhough.plan.data import Data
from fhough.plan.model import COHERENT, WITHOUT_PHASES, Interval, Plan
from fhough.plan.resolve.cut import cut
from fhough.plan.resolve.datasets import resolve_dataset
from fhough.plan.resolve.files import blaming
from fhough.plan.resolve.remote import Remote
from fhough.plan.resolve.targets import resolve_targets
from fhough.plan.store import stored_plans
from fhough.sfdb.segments import intersection, union
from fhough.store.product import digest

_MOST_BANDS = 50_000
_MOST_JOBS = 200_000
_MOST_SPINDOWNS = 300_000
_MOST_HIGHER_SPINDOWNS = 20_000
_STEEPEST = 1e-3  # Hz/s
_MOST_SKY_POINTS = 2e7
_MOST_SAMPLES = 2**27  # of one FFT of strain
_FEWEST_FFTS = 4


def _native_t_fft(config: Config, datasets: dict[str, Data]) -> float:
    (low, high), lengths = config.search.frequency, set[float]()
    for data in datasets.values():
        searched = [file for file in data.files if file.low < high and file.high > low]
        lengths |= {file.t_fft for file in searched or data.files[:1]} or {0.0}
    return lengths.pop() if len(lengths) == 1 and config.search.t_fft is None else 0.0


def _sampling(data: Data) -> str:
    known = data.settings.is_strain and data.files and data.files[0].high
    return f"{2 * data.files[0].high:g} Hz " if known else ""


def _outside_usable(plan: Plan, data: Data, usable: Interval, part: Interval) -> str:
    if part[0] < usable[0]:
        cause = f"strain is not calibrated below {usable[0]:g} Hz; raise the range's low end"
    elif usable[1] == calibrated_range(data.detector)[1]:
        cause = f"strain is not calibrated above {usable[1]:g} Hz; lower the range's high end"
    else:
        cause = (
            f"above that its {_sampling(data)}sampling and anti-alias filter cut the "
            "signal; lower the range's high end, or give strain of a higher sample rate"
        )
    return (
        f"search.frequency: {list(plan.config.search.frequency)} leaves the usable range of "
        f"datasets.{data.name}, {usable[0]:g} to {usable[1]:g} Hz: {cause}"
    )


def check_data(plan: Plan, data: Data, part: Interval) -> None:
    """Refuse frequencies of one block that a dataset cannot be searched at."""
    grid, key = plan.grid(data.name, part), f"datasets.{data.name}"
    span = data.interval[1] - data.interval[0]
    if span < _FEWEST_FFTS * grid.t_fft:
        raise InputError(
            f"search.t_fft: {grid.t_fft:g} s is too long for the {span:g} s "
            f"of {key}, which must hold {_FEWEST_FFTS} FFTs; give more data or a shorter t_fft"
        )
    if data.usable and not data.usable[0] <= part[0] <= part[1] <= data.usable[1]:
        raise InputError(_outside_usable(plan, data, data.usable, part))
    low, high = plan.reach(data.name, part)
    if low <= 0:
        units = " and ".join(axis.unit for axis in SPIN_AXES[1:])
        raise InputError(
            f"search.frequency: {list(plan.config.search.frequency)} would pass 0 Hz within the "
            f"run at these spin-downs; narrow their ranges (the units are {units})"
        )
    if not any(first <= low and high <= last for first, last in data.coverage):
        held = ", ".join(f"{first:.4f} to {last:.4f}" for first, last in data.coverage[:4])
        raise InputError(
            f"search.frequency: {list(plan.config.search.frequency)} needs {low:.4f} to "
            f"{high:.4f} Hz with Doppler shift and spin-down, but {key} covers {held} Hz; "
            "narrow the frequency or spin-down range, or give other files"
        )
    longest = _MOST_SAMPLES / 2.2 / plan.block_of(part).high
    if data.settings.is_strain and grid.t_fft > longest:
        raise InputError(
            f"search.t_fft: {grid.t_fft:g} s is over the limit for strain, {longest:.0f} s"
        )
    stored = data.files[0].t_fft if data.files else 0.0
    if not plan.keeps_ffts(data.name, grid.t_fft) and abs(stored - round(stored)) > 1e-6:
        cure = plan.how_to_keep_ffts
        raise InputError(f"{key}.files: FFTs of {stored} s cannot be made anew; {cure}")


def _check_sfdb(plan: Plan, data: Data, span: Interval) -> None:
    """Refuse a span that another search's SFDB cannot serve as it is."""
    key, t_fft, (low, high) = (
        f"datasets.{data.name}",
        plan.block_of(span).t_fft,
        plan.reach(data.name, span),
    )
    lengths = sorted({file.t_fft for file in data.files if file.low <= low and high <= file.high})
    if not lengths:
        raise InputError(
            f"{key}: no one part of that SFDB holds {low:.4f} to {high:.4f} Hz, which {span[0]:g} "
            f"to {span[1]:g} Hz needs with Doppler shift and spin-down; narrow those ranges"
        )
    if not (files := data.sfdb_at(t_fft, (low, high))):
        raise InputError(
            f"{key}: that SFDB has FFTs of {lengths[0]:g} s at {span[0]:g} Hz, and this search "
            f"needs {t_fft:g} s; set search.t_fft to the former, or start from the same data"
        )
    if COHERENT in plan.searches and not files[0].interlaced:
        raise InputError(f"{key}: that SFDB's FFTs are not interlaced; {WITHOUT_PHASES}")


def _check_sum(plan: Plan, search: str) -> None:
    """Refuse too few segments, and two datasets of one detector that would share an FFT."""
    grids = [plan.search_grid(search, part) for part in plan.searched_blocks]
    for grid in grids:
        # `check_data` does the same for FFTs, and names the dataset.
        span = grid.interval[1] - grid.interval[0]
        if grid.t_fft > grid.t_stored and span < _FEWEST_FFTS * grid.t_fft:
            raise InputError(
                f"search.t_fft: {grid.t_fft:g} s is too long for the {span:g} s of data, "
                f"which must hold {_FEWEST_FFTS} segments; give more data or a shorter t_fft"
            )
    t_fft = max(grid.t_stored for grid in grids)
    summed = [plan.datasets[name] for name in plan.searches[search]]
    for one, other in itertools.combinations(summed, 2):
        if one.detector != other.detector:
            continue
        near = union(np.add(one.segments, [-t_fft, t_fft]))
        if len(intersection(near, np.array(other.segments))):
            raise InputError(
                f"datasets.{other.name}: has times within {t_fft:g} s of datasets.{one.name}, "
                f"and both are of {one.detector}; the coherent statistic takes a detector's data "
                f"once, so {WITHOUT_PHASES}, join them in one dataset, or part their `start` "
                "and `end`"
            )


def _check_values(plan: Plan) -> None:
    """Refuse what is surely a slip."""
    search = plan.config.search
    bands = (search.frequency[1] - search.frequency[0]) / search.band_width
    if bands > _MOST_BANDS:
        raise InputError(
            f"search.band_width: {search.band_width:g} Hz makes {bands:,.0f} bands, over the limit "
            f"of {_MOST_BANDS:,}; widen it"
        )
    limits = plan.config.limits
    if limits.compute and not limits.wanted_in(search.frequency):
        raise InputError(
            f"limits.frequencies: none lies within search.frequency, {list(search.frequency)}; "
            "correct them, or remove the key for limits in every band"
        )
    tops = [round(block.high) for block in plan.blocks]
    for key, value in {"t_fft": search.t_fft, "kept": search.kept}.items():
        if isinstance(value, dict) and (unknown := sorted(set(value) - set(tops))):
            raise InputError(
                f"search.{key}: no frequency block ends at {unknown[0]} Hz; "
                f"use {', '.join(map(str, tops))}"
            )
    ranges = search.grid(search.frequency)
    if max(map(abs, ranges.spindown)) > _STEEPEST:
        if search.spindown is None:
            raise InputError(
                f"search.age: {search.age:g} gives spin-downs beyond {_STEEPEST:g} Hz/s; "
                "raise it or search.braking_index (the unit is years)"
            )
        raise InputError(
            f"search.spindown: {list(ranges.spindown)} is too wide; the limit is "
            f"{_MOST_SPINDOWNS:,} spin-downs, within {_STEEPEST:g} Hz/s (the unit is Hz/s)"
        )
    t_obs = max(plan.search_grid(name, search.frequency).t_obs for name in plan.searches)
    for axis, ends in ranges.higher.items():
        order = axis.order - 1
        if max(map(abs, ends)) * t_obs**order / math.factorial(order) > _STEEPEST:
            key = axis.key if axis in search.higher else "age"
            raise InputError(
                f"search.{key}: changes the spin-down by over {_STEEPEST:g} Hz/s within the run; "
                f"check its unit ({axis.unit}, or years for an age)"
            )


def check_size(plan: Plan) -> None:
    """Raise `TooLargeError` for a search that cannot be cut into jobs."""
    search, hours = plan.config.search, 0.0
    for low, high in plan.searched_blocks:
        for name in plan.searches:
            grid = plan.search_grid(name, (low, high))
            if grid.per_slice > _MOST_SPINDOWNS:
                raise TooLargeError(
                    f"search.spindown: {list(grid.settings.spindown)} makes {grid.per_slice:.3g} "
                    f"spin-downs, and the limit is {_MOST_SPINDOWNS:,}; narrow it (in Hz/s)"
                )
            if (points := sizes.sky_in_memory(grid)) > _MOST_SKY_POINTS:
                raise TooLargeError(
                    f"search.t_fft: {grid.t_fft:g} s makes {points:.3g} sky points at {high:g} Hz, "
                    f"over the limit of {_MOST_SKY_POINTS:.0e}; shorten it or lower k_sky"
                )
            if (values := grid.slices.n_higher) > _MOST_HIGHER_SPINDOWNS:
                ranges = (
                    f"search.{a.key}: {list(ends)}" for a, ends in grid.settings.higher.items()
                )
                raise TooLargeError(
                    f"{' with '.join(ranges)} makes {values:.3g} values, over the limit of "
                    f"{_MOST_HIGHER_SPINDOWNS:,}; narrow it or shorten search.t_fft"
                )
            middle, width = (low + high) / 2, min(search.band_width, high - low)
            each = estimates.transform_seconds(plan, name, (middle - width / 2, middle + width / 2))
            hours += each * (high - low) / width / 3600
    settings = plan.config.jobs
    if (jobs := hours * 3600 / settings.seconds) > _MOST_JOBS:
        key = "minutes" if settings.seconds == 60 * settings.minutes else "max_minutes"
        raise TooLargeError(
            f"jobs.{key}: {getattr(settings, key):g} cuts {hours:,.0f} core-hours into "
            f"{jobs:,.0f} jobs, over the limit of {_MOST_JOBS:,}; raise it or search less"
        )


def resolve_inputs(config: Config, *, allow_missing: bool = False) -> Plan:
    """The plan without its spans and patches, and with no check of the frequencies."""
    stored, notes, remote = list(stored_plans(config.output)), Notes(), Remote(config.output)
    if targets := resolve_targets(config, notes):
        youngest = config.search.towards(min(targets, key=lambda each: each.age or math.inf))
        config = config.model_copy(update={"search": youngest})
    earlier = {
        name: [p.datasets[name] for p in stored if name in p.datasets] for name in config.datasets
    }
    datasets = {
        name: resolve_dataset(config, name, ours, allow_missing=allow_missing)
        for name, ours in earlier.items()
    }
    starts, ends = zip(*(data.interval for data in datasets.values()), strict=True)
    ref_time = config.search.ref_time or float(round((min(starts) + max(ends)) / 2))
    signals = tuple(signal.source(ref_time) for signal in config.signals)
    paths = remote.text_files("injections", config.injections)
    with blaming("injections"):
        injections = tuple(source for path in paths for source in read_injections(path, notes))
    paths = remote.text_files("paper.curves", config.paper.curves)
    with blaming("paper.curves"):
        curves = tuple((path, digest(read_curve(path, notes).tolist())) for path in paths)
    native = _native_t_fft(config, datasets)
    inputs = config, datasets, ref_time, native, signals, injections
    return Plan(*inputs, (), notes, curves, targets=targets)


def make_plan(config: Config, *, allow_missing: bool = False) -> Plan:
    """Resolve and check a config. With `allow_missing`, its data need not be on disk yet."""
    plan = resolve_inputs(config, allow_missing=allow_missing)
    _check_values(plan)
    for search in plan.searches:
        _check_sum(plan, search)
    for each in plan.each_target.values():
        check_size(each)
    for part in plan.searched_blocks:
        for data in plan.datasets.values():
            check_data(plan, data, part)
    plan = cut(plan)
    for data, span in itertools.product(plan.datasets.values(), plan.spans):
        if data.settings.format == "sfdb":
            _check_sfdb(plan, data, span)
    return plan
