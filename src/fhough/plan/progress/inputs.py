"""What a plan read from its input files, as plain data and as text."""

import math
from typing import Any

import numpy as np

from fhough.inputs.text import counted
from fhough.plan.data import Data
from fhough.plan.model import Plan
from fhough.sfdb.segments import coverage, difference, duration, intersection, union

_MOST = 0.5  # of the range; a list that removes more has probably been misread
_SHOWN = 10


def vetoed_lines(plan: Plan, data: Data) -> list[list[float]]:
    """The ranges (Hz) that known lines take out of the search. A lone frequency has no width."""
    whole, lift = plan.config.search.frequency, np.reshape(plan.config.vetoes.lift, (-1, 2))
    if not plan.config.vetoes.known_lines:
        return []
    lines = data.lines_in(whole)
    bands = difference(intersection(lines, np.array([whole])), lift)
    points = lines[lines[:, 0] == lines[:, 1]]
    apart = coverage(union(np.concatenate([bands, lift])), points[:, 0], 1e-9) == 0
    return sorted([*bands.tolist(), *points[apart].tolist()])


def _line_shares(plan: Plan, data: Data) -> list[dict[str, float]]:
    """For each band that loses any, the share of its frequencies in bins that known lines touch."""
    lines, shares = np.reshape(vetoed_lines(plan, data), (-1, 2)), []
    for block, spans in plan.block_spans.items() if len(lines) else ():
        bins = union((np.rint(lines * block.t_fft) + np.array([-0.5, 0.5])) / block.t_fft)
        for low, high in (band for span in spans for band in plan.bands(span)):
            near = bins[np.searchsorted(bins[:, 1], low) : np.searchsorted(bins[:, 0], high)]
            if share := duration(np.clip(near, low, high)) / (high - low):
                shares.append({"low": low, "high": high, "share": min(share, 1.0)})
    return shares


def _whole_share(plan: Plan, shares: list[dict[str, float]]) -> float:
    low, high = plan.config.search.frequency
    return sum(band["share"] * (band["high"] - band["low"]) for band in shares) / (high - low)


def dataset_facts(plan: Plan, data: Data) -> dict[str, Any]:
    """`segments` and `lines` count what is left of the lists once joined and cut to the data."""
    shares, (start, end) = _line_shares(plan, data), data.interval
    return {
        "read": data.notes.read,
        "usable": data.usable if data.files else None,
        "segments": len(data.segments) if data.settings.segments or data.remote else 0,
        "segments_remove": 1 - duration(np.array(data.segments)) / (end - start),
        "lines": len(data.lines),
        "lines_remove": _whole_share(plan, shares),
        "lines_remove_by_band": shares,
    }


def injection_facts(plan: Plan) -> list[dict[str, Any]]:
    """The injections as waves."""
    keys = ("name", "frequency", "spindown", "ra", "dec", "ref_time")
    return [
        {key: getattr(source, key) for key in keys}
        | {"orbital_period": source.orbit.period if source.orbit else None}
        for source in plan.injections
    ]


def input_warnings(plan: Plan) -> list[str]:
    """What was read, but may not be what was meant."""
    found = [f"injections: {warning}." for warning in plan.notes.warnings[:_SHOWN]]
    if len(plan.notes.warnings) > _SHOWN:
        found.append(f"injections: likewise for {len(plan.notes.warnings) - _SHOWN:,} more.")
    for name, data in plan.datasets.items():
        found += [f"datasets.{name}: {warning}." for warning in data.notes.warnings]
        if (share := _whole_share(plan, _line_shares(plan, data))) > _MOST:
            found.append(
                f"datasets.{name}.lines: the known lines remove {_percent(share)} of "
                "search.frequency. Check the list's columns and units."
            )
        spans = union(np.array([(file.start, file.end) for file in data.files] or [data.interval]))
        start, end = data.settings.start or -math.inf, data.settings.end or math.inf
        held = duration(intersection(spans, np.array([[start, end]])))
        left = duration(intersection(spans, np.array(data.segments)))
        if data.settings.segments and data.files and not data.remote and left < (1 - _MOST) * held:
            found.append(
                f"datasets.{name}.segments: the list removes {_percent(1 - left / held)} of the "
                "time that the files hold. Check that it marks the times to use."
            )
    return found


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _first(lines: list[str]) -> list[str]:
    return lines[:_SHOWN] + [f"and {len(lines) - _SHOWN:,} more"] * (len(lines) > _SHOWN)


def dataset_text(facts: dict[str, Any]) -> list[str]:
    """Lines for a terminal, from `dataset_facts`."""
    lines = _first(facts["read"])
    if facts["usable"]:
        lines.append("usable from {:g} to {:g} Hz".format(*facts["usable"]))
    if facts["segments"]:
        removed = _percent(max(facts["segments_remove"], 0))
        lines.append(f"{counted(facts['segments'], 'segment')}, with {removed} of the span in gaps")
    if facts["lines"]:
        bands = facts["lines_remove_by_band"]
        worst = sorted(sorted(bands, key=lambda b: -b["share"])[:_SHOWN], key=lambda b: b["low"])
        each = ", ".join(
            f"{_percent(b['share'])} of {b['low']:.10g}-{b['high']:.10g}" for b in worst
        )
        more = f", and less of {len(bands) - _SHOWN:,} more bands" * (len(bands) > _SHOWN)
        lines.append(
            f"{counted(facts['lines'], 'known line')}, removing {_percent(facts['lines_remove'])} "
            "of the range" + f": {each} Hz{more}" * bool(bands)
        )
    return lines


def injection_text(injections: list[dict[str, Any]], read: list[str]) -> list[str]:
    """Lines for a terminal, from `injection_facts` and what was made of their files."""
    lines = [
        "injection {name}: {frequency:.10g} Hz and {spindown:.4g} Hz/s at GPS {ref_time:.0f}, "
        "ra {ra:.4f}, dec {dec:.4f}".format(**each)
        + (f", orbit of {each['orbital_period']:,.0f} s" if each["orbital_period"] else "")
        for each in injections
    ]
    return _first(lines) + _first(read)


def target_text(targets: list[dict[str, Any]]) -> list[str]:
    """Lines for a terminal. The search's ranges are shown for the youngest."""
    return _first(
        [
            "target {name}: ra {ra:.6f}, dec {dec:.6f}".format(**each)
            + (f", {each['age']:g} years" if each["age"] else "")
            + (f", {each['distance']:g} kpc" if each["distance"] else "")
            for each in targets
        ]
    )
