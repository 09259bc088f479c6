"""The report: one HTML page that needs nothing but itself."""

import base64
import io
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import jinja2
import numpy as np
import yaml
from matplotlib.figure import Figure

from fhough.hough.direct import hough_map
from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.peakmap.votes import Votes
from fhough.physics.constants import DAY
from fhough.physics.parameters import HIGHER_AXES, SPIN_AXES
from fhough.physics.signal import direction_of
from fhough.physics.timescales import utc_date
from fhough.plan.model import Plan
from fhough.records.bands import PARTLY_BLIND
from fhough.records.columns import cells_of, unit_of
from fhough.records.results import Result
from fhough.report import candidate_plots, search_plots
from fhough.report.cleaning import Cleaning
from fhough.report.findings import ACKNOWLEDGEMENT, Findings, extent, versions
from fhough.report.significance import plot_background
from fhough.report.text import (
    band_warnings,
    chance_text,
    doubtful_text,
    growth_text,
    loudest_text,
    with_error,
)
from fhough.statistics.number_count import count_track

_TABLE_ROWS = 500
_RATIOS = {"coherent_cr": "Coherent CR", "deep_cr": "Deep CR", "search_cr": "Ranked by"}
_DETAILED = (3, 10)  # the fewest and the most candidates that get plots of their own


def embedded(figure: Figure) -> str:
    """As the address of an image."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _number(value: Any, form: str) -> str:
    return "" if value is None or not math.isfinite(value) else format(value, form)


def _extent(values: Iterable[float], form: str, unit: float = 1) -> str:
    return extent(values, lambda value: format(value / unit, form))


def panels(count: int, height: float = 3.3) -> tuple[Figure, list[Any]]:
    """A figure with at least so many axes, three abreast."""
    figure = Figure((14, height * math.ceil(count / 3)), layout="constrained")
    return figure, list(np.ravel(figure.subplots(math.ceil(count / 3), min(count, 3))))


def _candidate_figure(plan: Plan, row: Result, votes: Mapping[str, Votes]) -> Figure:
    source = row.source
    name = max(votes, key=lambda each: count_track(votes[each], source).critical_ratio)
    grid = plan.grid(name, row.band)
    wing = 25 / grid.t_fft
    even = grid.settings.model_copy(update={"k_f": 10})
    grid = replace(grid, band=(source.frequency - wing, source.frequency + wing), settings=even)
    spindowns = source.spindown + grid.spindown_step * np.arange(-40, 41) / 2
    higher = {axis.name: getattr(source, axis.name) for axis in HIGHER_AXES}
    hough = hough_map(votes[name], grid, direction_of(source), spindowns, **higher)
    figure, axes = panels(6)
    candidate_plots.plot_peakmap(votes[name].peakmap, source, axes[0])
    candidate_plots.plot_hough_map(hough, axes[1])
    candidate_plots.plot_projection(hough, axes[2])
    candidate_plots.plot_sky_around([v for v in votes.values() if v.usable], source, axes[3])
    candidate_plots.plot_growth(votes, source, axes[4])
    candidate_plots.plot_ladder(cells_of(row.history), axes[5])
    return figure


def _dataset_figure(cleaning: Cleaning, days: float) -> Figure:
    figure = Figure((14, 6.2), layout="constrained")
    axes = figure.subplots(2, 2).ravel()
    search_plots.plot_spectrum(cleaning.spectrum, cleaning.band, axes[0])
    search_plots.plot_noise_ratio(cleaning.noise_ratio, cleaning.band, axes[1])
    for panel, (when, picture) in zip(axes[2:], cleaning.pictures.items(), strict=False):
        search_plots.plot_gross_histogram(
            picture, cleaning.band, days, f"Gross histogram {when} vetoes", panel
        )
    return figure


def template(name: str) -> jinja2.Template:
    """One of this package's."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fhough.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"number": _number, "date": utc_date, "growth": growth_text}
    environment.filters |= {"extent": _extent, "unit": unit_of, "chance": chance_text}
    environment.globals |= {"with_error": with_error, "acknowledgement": ACKNOWLEDGEMENT}
    return environment.get_template(name)


def render(
    findings: Findings, votes_of: Callable[[Result], Mapping[str, Votes]], paper: Mapping[str, str]
) -> str:
    """The page. `votes_of` gives each dataset's votes in the band of a row.

    `paper` names the files to link to, with what each holds.
    """
    plan, search, table = findings.plan, findings.plan.config.search, findings.table
    detailed = table[: int(np.clip(len(findings.survivors), *_DETAILED))]
    rows, bands = cells_of(table), cells_of(findings.bands)
    overview, axes = panels(2, 3.8)
    search_plots.plot_candidates(rows, search.frequency, axes[0])
    search_plots.plot_sky(rows, axes[1])
    votes = sum(each.votes for each in findings.cleaning.values())
    return template("template.html").render(
        plan=plan,
        search=search,
        spin_axes=SPIN_AXES,
        findings=findings,
        warnings=[*band_warnings(findings.bands), *filter(None, [doubtful_text(table)])],
        shown=table[: max(_TABLE_ROWS, len(findings.survivors))],
        ratios={name: heading for name, heading in _RATIOS.items() if findings.has(name)},
        funnel={VOTE_RULES[search.votes].words.capitalize(): votes} | findings.funnel,
        paper=paper,
        blind=[row for row in findings.bounded if (row.blind_share or 0) > PARTLY_BLIND],
        coverage=embedded(search_plots.plot_coverage(bands, list(plan.datasets))),
        overview=embedded(overview),
        loudest=loudest_text(table),
        background=findings.background and embedded(plot_background(table, findings.background)),
        limits_plot=embedded(search_plots.plot_limits(cells_of(findings.limits) or bands)),
        dataset_plots={
            name: embedded(_dataset_figure(findings.cleaning[name], np.ptp(data.interval) / DAY))
            for name, data in plan.datasets.items()
        },
        details=[(row, embedded(_candidate_figure(plan, row, votes_of(row)))) for row in detailed],
        settings=yaml.safe_dump(
            plan.config.model_dump(mode="json"),
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
        ),
        versions=versions(),
    )
