"""A search's result in a few lines of text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fhough.followup.follow import duration_text
from fhough.physics import signal
from fhough.physics.constants import DAY
from fhough.physics.motion import detector_state, sample_times
from fhough.physics.source import Source
from fhough.physics.timescales import utc_date
from fhough.plan.model import Plan
from fhough.records.bands import NOT_SEARCHED, SEARCHED, Band
from fhough.records.results import BOUND, Result
from fhough.report.findings import extent, loudest_of_none
from fhough.sfdb.segments import union
from fhough.terminal import aligned

_SHOWN = 5  # beyond the survivors
_PRECISE = ("frequency", "spindown", "ra", "dec", "ref_time", "power_start", "power_end")


def ranges_text(ranges: Sequence[tuple[float, float]], most: int = 20) -> str:
    """Frequency ranges, with neighbours joined."""
    joined = [f"{low:.10g}-{high:.10g}" for low, high in union(np.array(ranges))]
    more = f" and {len(joined) - most} more ranges" if len(joined) > most else ""
    return f"{', '.join(joined[:most])} Hz{more}"


def band_warnings(bands: Sequence[Band]) -> list[str]:
    """A sentence for each way in which bands fell short of being searched."""
    ranges: dict[str, list[tuple[float, float]]] = {}
    for band in bands:
        if band.status != SEARCHED:
            ranges.setdefault(band.status, []).append((band.band_low, band.band_high))
    return [
        f"INCOMPLETE: these results lack {ranges_text(found)}."
        if status == NOT_SEARCHED
        else f"{status[0].upper()}{status[1:]}: {ranges_text(found)}."
        for status, found in ranges.items()
    ]


def dead_data_notes(bands: Sequence[Band]) -> list[str]:
    """A sentence for each dataset of which some time was dropped."""
    notes = []
    for name in dict.fromkeys(name for band in bands for name in band.dead):
        if hit := [band for band in bands if band.dead.get(name)]:
            share = extent((band.dead[name] for band in hit), "{:.2%}".format)
            where = ranges_text([(band.band_low, band.band_high) for band in hit])
            notes.append(f"Dropped as dead: {share} of {name} at {where}; see vetoes.csv.")
    return notes


def with_error(value: float, error: float | None, form: str) -> tuple[str, str]:
    """A value and its error as text, down to the error's second digit; without one, in `form`."""
    if not error or not math.isfinite(error):
        return format(value, form), ""
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{digits}g}".rstrip("."), f"{error:#.2g}".rstrip(".")


def chance_text(row: Result) -> str:
    """A row's `false_alarm`, marked if it is a bound; "" if it has none."""
    if row.false_alarm is None:
        return ""
    return "<" * (row.false_alarm_kind == BOUND) + f"{row.false_alarm:.2g}"


def loudest_text(table: Sequence[Result]) -> str:
    """How loud the loudest row was, if none survived."""
    if not (row := loudest_of_none(table)):
        return ""
    chance = f", and a false-alarm probability of {chance_text(row)}" if row.false_alarm else ""
    return (
        f"The loudest row that is no artefact, at {row.frequency:.6f} Hz, has an evidence of "
        f"{row.evidence:.1f}{chance}."
    )


def doubtful_text(table: Sequence[Result]) -> str:
    """Where a star that is no perfect clock may have been taken for a line."""
    if not (rows := sorted((r for r in table if r.doubtful), key=lambda r: -(r.evidence or 0))):
        return ""
    more = f" and {len(rows) - _SHOWN} more" * (len(rows) > _SHOWN)
    return (
        f"Vetoed as lines, but loud enough to be stars that wander, glitch or end: "
        f"{', '.join(f'{row.frequency:.5f}' for row in rows[:_SHOWN])} Hz{more}. "
        "More data, or another detector, would tell."
    )


def growth_text(row: Result) -> str:
    """To what coherence a survivor grew, and when its power came."""
    text = f"It grew to a coherence of {duration_text(row.coherence_time or row.t_fft)}"
    if row.steady:
        text += ", as a steady star does."
    else:
        text += f", and {row.coherent_share or 0:.0%} of its power is coherent over the run."
    if row.power_start and row.power_end:
        text += f" Its power came from {utc_date(row.power_start)} to {utc_date(row.power_end)}."
    if row.h0 is None:
        text += (
            " It behaves as a wave from the sky, but fits no template, so its parameters are only"
            " those of a nearby track. It may be a star that wanders or glitches, or one in a"
            " binary, which can give several rows."
        )
    if row.outside:
        text += f" It lies {row.outside.replace(';', ' and')}."
    return text


def _line(label: str, source: Source, h0: float | None) -> dict[str, str]:
    return {
        "": label,
        "frequency (Hz)": f"{source.frequency:.7f}",
        "spin-down (Hz/s)": f"{source.spindown:.4e}",
        "ra": f"{source.ra:.4f}",
        "dec": f"{source.dec:.4f}",
        "h0": f"{h0:.2e}" if h0 else "",
    }


def row_line(label: str, row: Result, *, rated: bool = False) -> dict[str, str]:
    """A row of the result table for a terminal; if it is `rated`, with its false alarm."""
    verdict = row.veto or row.status
    verdict += ", no perfect clock" if row.survived and not row.steady else ""
    verdict += f", {row.outside}" if row.outside else ""
    verdict += f" ({row.injection})" if row.injection else ""
    ratios: dict[str, float | None] = {"CR": row.cr}
    if row.coherent_cr is not None:
        ratios |= {"coherent CR": row.coherent_cr, "deep CR": row.deep_cr}
    return (
        _line(label, row.source, row.h0)
        | {name: "" if ratio is None else f"{ratio:.1f}" for name, ratio in ratios.items()}
        | {"2F": f"{row.two_f:.0f}" if row.two_f else ""}
        | ({"false alarm": chance_text(row)} if rated else {})
        | {"verdict": verdict}
    )


def result_text(plan: Plan, table: Sequence[Result], bands: Sequence[Band]) -> str:
    """The best rows, each beside the simulated signal that it matches."""
    survivors = sum(row.survived for row in table)
    data = next(iter(plan.datasets.values()))
    low, high = plan.config.search.frequency
    signals = [signal.at_ref_time(each, plan.ref_time) for each in plan.signals]
    unmatched = [each for each in signals if low <= each.frequency <= high]
    lines: list[dict[str, str]] = []
    rated = any(row.false_alarm for row in table)

    def injected(source: Source, verdict: str) -> dict[str, str]:
        blank = dict.fromkeys(lines[0] if lines else (), "")
        return blank | _line("injected", source, source.h0) | {"verdict": verdict}

    for number, row in enumerate(table[: min(survivors, 50) + _SHOWN], start=1):
        lines.append(row_line(str(number), row, rated=rated))
        for source in list(unmatched):
            seen = (row.power_start or data.interval[0], row.power_end or data.interval[1])
            state = detector_state(data.detector, sample_times([seen], 64))
            apart = signal.track_distance(source, row.source, state) * row.t_fft
            if apart < 1:
                lines.append(injected(source, f"{apart:.3f} bins rms away"))
                unmatched.remove(source)
    lines += [injected(source, "NOT FOUND") for source in unmatched]
    head = f"{survivors} of {len(table)} ranked candidates survived. "
    if waiting := sum(row.waiting for row in table):
        head += f"Waiting for a follow-up: {waiting}. "
    head += f"Frequencies are at GPS {plan.ref_time:.15g}."
    notes = [*band_warnings(bands), *dead_data_notes(bands), head, loudest_text(table)]
    notes.append(doubtful_text(table))
    return "\n".join([*filter(None, notes), *(["", aligned(lines)] if lines else []), ""])


def followup_text(row: Result) -> str:
    """One row in full."""
    rungs = [
        {"coherence (days)": f"{rung.coherence_time / DAY:.3g}"}
        | {name: f"{value:g}" for name, value in rung.cells().items() if name != "coherence_time"}
        for rung in row.history
    ]
    cells: dict[str, Any] = row.cells()
    values = []
    for name, value in cells.items():
        if isinstance(value, float) and not name.endswith("_error"):
            form = ".12g" if name in _PRECISE else ".4g"
            shown, error = with_error(value, cells.get(f"{name}_error"), form)
            values.append({"column": name, "value": shown, "error": error})
    tables = [aligned(table) for table in (rungs, values, [row_line("", row)]) if table]
    return "\n\n".join([*tables, growth_text(row)] if row.survived else tables)
