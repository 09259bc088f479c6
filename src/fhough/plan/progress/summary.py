"""What a plan will search and cost, as plain data and as text."""

from collections import Counter
from pathlib import Path
from typing import Any

from fhough.physics.parameters import HIGHER_AXES, SPIN_AXES, Axis
from fhough.physics.timescales import utc_date
from fhough.plan.blocks import Block, longest_t_fft
from fhough.plan.cost import estimates, sizes
from fhough.plan.cost.statistics import statistic_cost
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.jobs.rules import PASSES
from fhough.plan.model import Interval, Plan
from fhough.plan.progress.disk import disk_facts, shortage
from fhough.plan.progress.inputs import (
    dataset_facts,
    dataset_text,
    injection_facts,
    injection_text,
    input_warnings,
    target_text,
    vetoed_lines,
)
from fhough.plan.progress.outline import excess_warning
from fhough.plan.progress.status import finished, is_current
from fhough.templates.grid import SearchGrid
from fhough.terminal import aligned
from fhough.theory.parameter_space import second_spindown_drift

_ABSURD_HOURS = 1e6


def _sky(plan: Plan, band: Interval) -> int:
    grid = plan.first_grid(band)
    return len(grid.sky) if grid.settings.sky else grid.whole_sky


def _values(grid: SearchGrid, axis: Axis) -> int:
    """How many a higher axis has; 1 if it is not searched."""
    return dict(zip(grid.settings.higher, map(len, grid.slices.higher), strict=True)).get(axis, 1)


def _block_summary(jobs: Jobs, block: Block, spans: list[Interval]) -> dict[str, Any]:
    plan = jobs.plan
    groups = [list(jobs.of_block(block)), *(list(jobs.of_span(span)) for span in spans)]
    ours = [job for group in groups for job in group]
    bands = [band for span in spans for band in plan.bands(span)]
    targets = [jobs.products_of(target=name) for name in plan.each_target]
    searches = [(each.plan, band) for each in targets for band in bands]
    grids = [each.search_grid(name, band) for each, band in searches for name in plan.searches]
    patches = [
        len(t.patches(name, span)) for t in targets for span in spans for name in plan.searches
    ]
    deeper = (estimates.second_stage_seconds(each.plan, span) for each in targets for span in spans)
    seconds = sum(job.cost.seconds for job in ours)
    # A pass through the strain is listed with its first block, but serves them all.
    served = plan.read_with(block)
    shared = [job for job in jobs.of_block(served[0]) if job.rule in PASSES]
    moved = (block.high - block.low) / sum(b.high - b.low for b in served) - (block == served[0])
    done = sum(job.cost.seconds for group in groups for job in finished(jobs, group))
    return {
        "low": spans[0][0],
        "high": spans[-1][1],
        "bands": len(bands),
        "t_fft": block.coherence,
        "stored_t_fft": block.t_fft,
        "sky_points": [_sky(plan, bands[0]), _sky(plan, bands[-1])],
        "patches": [min(patches), max(patches)],
        "spindowns": max(len(grid.spindown_numbers) for grid in grids),
        **{f"{axis.key}s": max(_values(grid, axis) for grid in grids) for axis in HIGHER_AXES},
        "templates": sum(
            sizes.sky_points(g) * g.per_sky_point * (g.band[1] - g.band[0]) for g in grids
        ),
        "candidates": sum(sizes.candidates(grid) for grid in grids),
        "kept": sum(statistic_cost(*each).kept for each in searches),
        "second_stage_hours": sum(deeper) / 3600,
        "jobs": len(ours),
        "core_hours": (seconds + moved * sum(job.cost.seconds for job in shared)) / 3600,
        "memory_gb": max(jobs.megabytes(job) for job in ours) / 1000,
        "disk_gb": (sum(j.cost.disk for j in ours) + moved * sum(j.cost.disk for j in shared))
        / 1e9,
        "done": done / seconds,
    }


def _warnings(plan: Plan, blocks: list[dict[str, Any]]) -> list[str]:
    found = [
        f"{data.missing}. A run will stop here." for data in plan.datasets.values() if data.missing
    ]
    found += input_warnings(plan)
    if (hours := sum(block["core_hours"] for block in blocks)) > _ABSURD_HOURS:
        found.append(excess_warning(hours))
    t_obs = max(data.interval[1] - data.interval[0] for data in plan.datasets.values())
    for block in blocks:
        where, t_fft = f"{block['low']:g}-{block['high']:g} Hz", block["stored_t_fft"]
        ranges = plan.config.search.grid((block["low"], block["high"]))
        steepest = max(map(abs, ranges.spindown))
        if t_fft > longest_t_fft(block["high"]):
            found.append(
                f"{where}: T_FFT = {t_fft:g} s is too long, and the Doppler shift will spread "
                f"a signal over bins; the limit is {longest_t_fft(block['high']):.0f} s."
            )
        if steepest * t_fft**2 > 1:
            found.append(
                f"{where}: T_FFT = {t_fft:g} s is too long for spin-downs beyond "
                f"{t_fft**-2:.2g} Hz/s, which cross more than a bin within an FFT."
            )
        drift = second_spindown_drift(block["low"], steepest, t_obs) * block["t_fft"]
        if drift > 1 and not ranges.second_spindown:
            found.append(
                f"{where}: at the low end, a star with braking index 5 needs a second spin-down "
                f"beyond {steepest / drift**0.5:.2g} Hz/s. The transform will lose it "
                "without search.second_spindown."
            )
    return found


def _uncovered(plan: Plan) -> list[dict[str, Any]]:
    """Frequencies that are not on disk, or that the known lines take out of the search."""
    found = []
    whole = [plan.config.search.frequency]
    for name, data in plan.datasets.items():
        if data.missing:
            found.append({"dataset": name, "cause": "no data on disk", "ranges": whole})
        if lines := vetoed_lines(plan, data):
            found.append({"dataset": name, "cause": "known lines", "ranges": lines})
    return found


def summarise(jobs: Jobs) -> dict[str, Any]:
    """The plan as plain data. Counts of templates and candidates are over all datasets."""
    plan = jobs.plan
    blocks = [_block_summary(jobs, block, spans) for block, spans in plan.block_spans.items()]
    every = jobs.every()
    hours: dict[str, float] = {}
    for job in every:
        hours[job.rule] = hours.get(job.rule, 0) + job.cost.seconds / 3600
    left = sum(job.cost.seconds / 3600 for job in jobs.final() if not is_current(jobs, job))
    for summary in blocks:  # each has its share in the jobs that gather them all
        summary["done"] *= 1 - left / sum(hours.values())
    counts = Counter(job.rule for job in every)
    ranges = plan.config.search.grid(plan.config.search.frequency)
    return {
        "runnable": True,
        "frequency": plan.config.search.frequency,
        "spindown": ranges.spindown,
        **{axis.key: ranges.higher.get(axis) for axis in HIGHER_AXES},
        "ref_time": plan.ref_time,
        "datasets": {
            name: {"detector": d.detector, "format": d.settings.format, "files": len(d.files)}
            | {"start": d.interval[0], "end": d.interval[1], "live_days": d.live / 86400}
            | dataset_facts(plan, d)
            for name, d in plan.datasets.items()
        },
        "injections": injection_facts(plan),
        "read": plan.notes.read,
        "blocks": blocks,
        "rules": {rule: {"jobs": counts[rule], "core_hours": hours[rule]} for rule in counts},
        "jobs": len(every),
        "core_hours": sum(hours.values()),
        **disk_facts(jobs, every),
        "no_room": shortage(jobs, (job for job in every if not Path(job.output.path).exists())),
        "targets": [target.model_dump() for target in plan.targets],
        "narrower": plan.narrower,
        "not_covered": _uncovered(plan),
        "warnings": _warnings(plan, blocks),
    }


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}"


def _time(days: float) -> str:
    return f"{days:.3g} days" if days >= 0.01 else f"{days * 86400:.0f} s"


def _range(pair: list[int]) -> str:
    return f"{pair[0]:,}" if pair[0] == pair[1] else f"{pair[0]:,}-{pair[1]:,}"


def as_text(summary: dict[str, Any]) -> str:
    """The summary for a terminal."""
    axes = [axis for axis in SPIN_AXES[1:] if summary[axis.key]]
    lines = [
        "Search of {:.10g} to {:.10g} Hz".format(*summary["frequency"])
        + "".join(" and {:g} to {:g} ".format(*summary[axis.key]) + axis.unit for axis in axes)
        + f", at GPS {summary['ref_time']:.0f}"
    ]
    for name, data in summary["datasets"].items():
        lines.append(
            f"  {name}: {data['format']} of {data['detector']}, {utc_date(data['start'])} to "
            f"{utc_date(data['end'])}, live time up to {_time(data['live_days'])}"
        )
        lines += [f"    {line}" for line in dataset_text(data)]
    lines += [f"  {line}" for line in injection_text(summary["injections"], summary["read"])]
    lines += [f"  {line}" for line in target_text(summary["targets"])]
    if summary["narrower"]:
        before = "{:g} to {:g}".format(*summary["narrower"][-1])
        lines.append(f"  The spin-downs from {before} Hz/s keep the transforms that they have.")
    table = [
        {
            "block (Hz)": f"{b['low']:.10g}-{b['high']:.10g}",
            "bands": f"{b['bands']:,}",
            "T_FFT (s)": f"{b['t_fft']:g}",
            "sky points": _range(b["sky_points"]),
            "patches": _range(b["patches"]),
            "spin-downs": " x ".join(f"{b[axis.key + 's']:,}" for axis in axes),
            "templates": f"{b['templates']:.1e}",
            "candidates": f"{b['candidates']:.1e}",
            "core-hours": _amount(b["core_hours"]),
            "memory (GB)": f"{b['memory_gb']:.1f}",
            "disk (GB)": _amount(b["disk_gb"]),
            "done": f"{int(100 * b['done'] + 1e-6)}%",
        }
        for b in summary["blocks"]
    ]
    lines += ["", aligned(table), ""]
    hough = summary["rules"]["hough"]
    lines.append(
        f"{summary['jobs']:,} jobs, about {_amount(summary['core_hours'])} core-hours "
        f"(hough: {hough['jobs']:,} jobs, {_amount(hough['core_hours'])}) and "
        f"{_amount(summary['disk_gb'])} GB."
    )
    if summary["download_gb"]:
        lines.append(
            f"It fetches about {_amount(summary['download_gb'])} GB of strain, which takes "
            f"{_amount(summary['download_hours'])} hours at {summary['download_mbit_per_s']} "
            f"Mbit/s. The most disk at any moment is {_amount(summary['most_disk_gb'])} GB."
        )
    if summary["no_room"]:
        lines.append(f"A run would be refused here. {summary['no_room']}.")
    if kept := sum(block["kept"] for block in summary["blocks"]):
        low, high = summary["frequency"]
        hours = sum(block["second_stage_hours"] for block in summary["blocks"])
        lines.append(
            f"The second stage takes {kept / (high - low):,.0f} candidates per Hz on average, "
            f"and {_amount(hours)} of those core-hours."
        )
    lines += [
        "{low:.10g}-{high:.10g} Hz: segments of {t_fft:g} s are demodulated from FFTs of "
        "{stored_t_fft:g} s.".format(**block)
        for block in summary["blocks"]
        if block["t_fft"] > block["stored_t_fft"]
    ]
    for gap in summary["not_covered"]:
        widest = sorted(sorted(gap["ranges"], key=lambda pair: pair[0] - pair[1])[:5])
        ranges = ", ".join(f"{low:.10g}" + f"-{high:.10g}" * (high > low) for low, high in widest)
        more = f" and {len(gap['ranges']) - 5} narrower ranges" if len(gap["ranges"]) > 5 else ""
        lines.append(f"Not covered in {gap['dataset']} ({gap['cause']}): {ranges} Hz{more}")
    if not summary["not_covered"]:
        lines.append("The whole range is covered.")
    return "\n".join(lines + [f"Warning: {warning}" for warning in summary["warnings"]])
