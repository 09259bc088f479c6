"""A search's cost from a few of its bands, for when its jobs are too many to list."""

from typing import Any

import numpy as np

from fhough.plan.cost import estimates
from fhough.plan.model import Interval, Plan
from fhough.terminal import aligned

_SAMPLES = 6  # bands of a block
_HOURS_IN_A_YEAR = 8766


def _search_costs(plan: Plan, band: Interval) -> list[tuple[float, estimates.Cost]]:
    again = 1 + sum(high - low for low, high in plan.background_bands) / np.ptp(
        plan.config.search.frequency
    )
    costs = [(again, estimates.coincide(plan, band)), (again, estimates.followup(plan, band))]
    if plan.config.limits.wanted_in(band):
        costs.append((1, estimates.limits(plan, band)))
    for name in plan.searches:
        count = estimates.patches(plan, name, band)
        costs.append((again * count, estimates.hough(plan, name, band, count)))
    return costs


def _band_costs(plan: Plan, band: Interval) -> list[tuple[float, estimates.Cost]]:
    """The jobs of a band that is a span of its own: the number of each kind, and its cost."""
    costs = [cost for each in plan.each_target.values() for cost in _search_costs(each, band)]
    for name, data in plan.datasets.items():
        costs.append((1, estimates.peakmap(plan, name, band)))
        costs += [(1, estimates.ffts(plan, name, band))] * data.settings.has_span_ffts
    return costs


def block_outline(plan: Plan, part: Interval) -> dict[str, Any]:
    """What the `part` of the frequencies that lies in one block takes."""
    bands, block = plan.bands(part), plan.block_of(part)
    chosen = [bands[(2 * k + 1) * len(bands) // (2 * _SAMPLES)] for k in range(_SAMPLES)]
    scale = (part[1] - part[0]) / sum(high - low for low, high in chosen)
    costs = [(scale * count, cost) for band in chosen for count, cost in _band_costs(plan, band)]
    for name, data in plan.datasets.items():
        if data.settings.is_strain:
            costs.append(
                (1, estimates.strain(plan, name, [(block[:2], block.t_fft)], data.interval))
            )
    return {
        "low": part[0],
        "high": part[1],
        "bands": len(bands),
        "t_fft": block.coherence,
        "jobs": round(sum(count for count, _ in costs)),
        "core_hours": sum(count * cost.seconds for count, cost in costs) / 3600,
        "disk_gb": sum(count * cost.disk for count, cost in costs) / 1e9,
        "done": 0.0,
    }


def excess_warning(hours: float) -> str:
    """What to say of a cost that no ordinary cluster can bear."""
    return (
        f"this search would take {hours / _HOURS_IN_A_YEAR:,.3g} core-years. "
        "`fhough plan --budget HOURS` proposes a coherence that you can afford."
    )


def outline(plan: Plan, refusal: str) -> dict[str, Any]:
    """The plan of a search that cannot run for this reason, as plain data."""
    blocks = [block_outline(plan, part) for part in plan.searched_blocks]
    totals = {key: sum(block[key] for block in blocks) for key in ("jobs", "core_hours", "disk_gb")}
    warnings = [excess_warning(totals["core_hours"]), f"it is too large to run: {refusal}"]
    return {"runnable": False, "blocks": blocks, **totals, "warnings": warnings}


def outline_text(summary: dict[str, Any]) -> str:
    """The outline for a terminal."""
    table = [
        {
            "block (Hz)": f"{block['low']:.10g}-{block['high']:.10g}",
            "T_FFT (s)": f"{block['t_fft']:g}",
            "core-hours": f"{block['core_hours']:.2g}",
            "disk (GB)": f"{block['disk_gb']:.2g}",
        }
        for block in summary["blocks"]
    ]
    return "\n".join([aligned(table), "", *(f"Warning: {each}" for each in summary["warnings"])])
