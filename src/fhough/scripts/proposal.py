"""`fhough plan --budget`: the deepest coherent search of a plan's ranges that a cost allows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from fhough.errors import TooLargeError
from fhough.limits.prediction import joint_asd, predict
from fhough.plan.blocks import PRESETS
from fhough.plan.cost import sizes
from fhough.plan.model import Interval, Plan
from fhough.plan.progress.outline import block_outline
from fhough.plan.resolve.search import check_size
from fhough.scripts.sensitivity import exposure
from fhough.terminal import aligned

_SHORTER = (1 / 8, 1 / 4, 1 / 2)  # times the block's usual FFT length
_LENGTHS = (*_SHORTER, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64, 96, 128, 192)
_LONGEST = 200_000  # s; no longer coherence has been validated
_FEWEST_SEGMENTS = 33  # with fewer there is no second stage
_KEPT = (1_000, 10_000, 100_000, 1_000_000)
_MOST_KEPT = 0.05  # of the candidates; the polarisation step needs many more than it keeps
_NOISE = 1e-23  # any level gives the same depth


class Choice(NamedTuple):
    """A way to search one block."""

    low: float  # Hz
    high: float
    top: int  # Hz, the block's name in a config
    t_fft: int  # s
    kept: int  # per Hz
    core_hours: float
    depth: float  # 1/sqrt(Hz), in the middle


def _with(plan: Plan, part: Interval, t_fft: int, kept: int) -> Plan:
    changes = {"frequency": part, "statistic": "coherent", "t_fft": t_fft, "kept": kept}
    config = plan.config.model_copy(
        update={"search": plan.config.search.model_copy(update=changes)}
    )
    return replace(plan, config=config, native_t_fft=0.0)


def _choices(plan: Plan, part: Interval, hours: float) -> Iterator[Choice]:
    """The shortest coherence, and every longer one that the `hours` and the run allow."""
    top, usual = next((top, t_fft) for top, t_fft in PRESETS["recent"] if part[0] < top)
    bands = plan.bands(part)
    band = bands[len(bands) // 2]
    for length in _LENGTHS:
        for kept in _KEPT:
            trial = _with(plan, part, round(length * usual), kept)
            grid, cost = trial.first_grid(band), block_outline(trial, part)["core_hours"]
            if (length, kept) != (_LENGTHS[0], _KEPT[0]):
                too_long = grid.t_fft > min(_LONGEST, grid.t_obs / _FEWEST_SEGMENTS)
                share = kept * (band[1] - band[0]) / sizes.candidates(grid)
                if too_long or cost > hours or (share > _MOST_KEPT and kept != _KEPT[0]):
                    continue
                try:
                    check_size(trial)
                except TooLargeError:
                    continue
            exposures = [exposure(trial, name, band, _NOISE) for name in plan.datasets]
            h0 = predict(exposures, trial.config.search, plan.config.limits.confidence).population
            yield Choice(*part, top, round(grid.t_fft), kept, cost, joint_asd(exposures) / h0)


def _cost(chosen: list[Choice]) -> float:
    return sum(each.core_hours for each in chosen)


def _mean_depth(chosen: list[Choice]) -> float:
    return sum(c.depth * (c.high - c.low) for c in chosen) / (chosen[-1].high - chosen[0].low)


def propose(plan: Plan, hours: float) -> dict[str, Any]:
    """The choice for each block that gives the greatest mean depth over frequency, as plain data.

    If none is within `hours`, it is the cheapest.
    """
    parts = _with(plan, plan.config.search.frequency, 2, 1).searched_blocks
    best: list[list[Choice]] = [[]]  # by cost, each deeper than all that cost less
    for part in parts:
        joined = sorted(
            ([*old, new] for new in _choices(plan, part, hours) for old in best), key=_cost
        )
        best = joined[:1]
        for each in joined:
            if _cost(each) <= hours and _mean_depth(each) > _mean_depth(best[-1]):
                best.append(each)
    return {
        "budget": hours,
        "core_hours": _cost(best[-1]),
        "depth": _mean_depth(best[-1]),
        "blocks": [each._asdict() for each in best[-1]],
    }


def proposal_text(proposal: dict[str, Any]) -> str:
    """The proposal for a terminal, with the lines to put in the config."""
    blocks, hours = proposal["blocks"], proposal["core_hours"]
    table = [
        {
            "block (Hz)": f"{each['low']:.10g}-{each['high']:.10g}",
            "coherence (s)": str(each["t_fft"]),
            "kept per Hz": f"{each['kept']:,}",
            "core-hours": f"{each['core_hours']:,.1f}",
            "depth (1/sqrt(Hz))": f"{each['depth']:.0f}",
        }
        for each in blocks
    ]
    head = f"For {proposal['budget']:,g} core-hours, this is the deepest, and takes {hours:,.1f}:"
    if hours > proposal["budget"]:
        head = (
            f"Nothing fits in {proposal['budget']:,g} core-hours. The cheapest takes {hours:,.1f}:"
        )
    keys = [f"  {key}: { {b['top']: b[key] for b in blocks} }" for key in ("t_fft", "kept")]
    note = (
        "Depths are predicted for Gaussian noise of one level in all datasets. Under `search`, set:"
    )
    return "\n".join([head, "", aligned(table), "", note, "  statistic: coherent", *keys])
