"""What the searches of several targets found, on one page and in a few lines of text."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from matplotlib.figure import Figure

from fhough.config.targets import Target
from fhough.plan.model import Plan
from fhough.records.bands import LIMIT, Band, Limit
from fhough.records.columns import cells_of
from fhough.records.results import Result, best_first
from fhough.report.page import embedded, panels, template
from fhough.report.search_plots import plot_limits
from fhough.report.text import band_warnings, chance_text, doubtful_text, row_line
from fhough.terminal import aligned

_PLOTTED = 30


class Outcome(NamedTuple):
    """The tables of one target."""

    target: Target
    table: Sequence[Result]
    bands: Sequence[Band]
    limits: Sequence[Limit]

    def line(self) -> dict[str, str]:
        """A row of the overview."""
        target, rated = self.target, [row for row in self.table if row.false_alarm]
        bounded = [row for row in self.limits if row.status == LIMIT and not row.survivors]
        best = min(bounded, key=lambda row: row.h0 or 0, default=None)
        loudest = min(rated, key=lambda row: row.false_alarm or 1, default=None)
        cells = {
            "target": target.name,
            "age (yr)": f"{target.age:g}" if target.age else "",
            "distance (kpc)": f"{target.distance:g}" if target.distance else "",
            "survivors": str(sum(row.survived for row in self.table)),
            "waiting": str(sum(row.waiting for row in self.table)),
            "least false alarm": chance_text(loudest) if loudest else "",
        }
        limit = {
            "best h0": f"{best.h0:.2e}" if best else "",
            "at (Hz)": f"{best.band_low:.10g}-{best.band_high:.10g}" if best else "",
            "ellipticity": f"{best.ellipticity:.1e}" if best and best.ellipticity else "",
            "age limit": f"{best.h0_age:.2e}" if best and best.h0_age else "",
        }
        return cells | limit if self.limits else cells


def _survivors(outcomes: Sequence[Outcome]) -> list[dict[str, str]]:
    """Each with its false alarm in the searches of all targets together."""
    found = [(row, each.target) for each in outcomes for row in each.table if row.survived]
    lines = []
    for row, target in sorted(found, key=lambda pair: best_first(pair[0])):
        own = min(row.false_alarm or 0, 1 - 1e-12)
        overall = replace(row, false_alarm=-math.expm1(len(outcomes) * math.log1p(-own)) or None)
        cells = row_line(target.name, row, rated=True)
        verdict = cells.pop("verdict")
        lines.append(cells | {"in all targets": chance_text(overall), "verdict": verdict})
    return lines


def _warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """Each once, with the targets that it concerns unless it is all."""
    found: dict[str, list[str]] = {}
    for each in outcomes:
        for text in filter(None, [*band_warnings(each.bands), doubtful_text(each.table)]):
            found.setdefault(text, []).append(each.target.name)
    return [
        text if len(names) == len(outcomes) else f"{', '.join(names)}: {text}"
        for text, names in found.items()
    ]


def targets_text(outcomes: Sequence[Outcome]) -> str:
    """For a terminal."""
    survivors = _survivors(outcomes)
    tables = [aligned([each.line() for each in outcomes])]
    tables += [aligned(survivors) if survivors else "No candidate survived."]
    return "\n\n".join([*_warnings(outcomes), *tables]) + "\n"


def _limits_figure(outcomes: Sequence[Outcome]) -> Figure:
    figure, axes = panels(len(outcomes))
    for each, panel in zip(outcomes, axes, strict=False):
        plot_limits(cells_of(each.limits) or cells_of(each.bands), panel)
        panel.set_title(each.target.name, parse_math=False)
    for panel in axes[len(outcomes) :]:
        panel.remove()
    return figure


def render(plan: Plan, outcomes: Sequence[Outcome], folder: str) -> str:
    """The page. It lies in a `folder` of the output, as each target's own does in its."""
    return template("targets.html").render(
        plan=plan,
        warnings=_warnings(outcomes),
        lines=[each.line() for each in outcomes],
        links=[f"{'../' * bool(folder)}targets/{each.target.folder}/{folder}" for each in outcomes],
        survivors=_survivors(outcomes),
        limits_plot=embedded(_limits_figure(outcomes[:_PLOTTED])),
        plotted=_PLOTTED,
    )
