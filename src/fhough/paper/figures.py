"""The paper's figures, at the width of a journal's column."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from fhough.arrays import Floats
from fhough.followup.background import Background
from fhough.physics.braking import spindown_ellipticity
from fhough.records.bands import LIMIT, Efficiency, Limit
from fhough.records.columns import cells_of
from fhough.records.paper import EfficiencyBin
from fhough.records.results import Result
from fhough.report.findings import Findings
from fhough.report.search_plots import plot_limits
from fhough.report.significance import plot_background
from fhough.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    STRAIN,
    colour_of,
    figure_of,
    frequency_axis,
    new_axes,
    say,
)
from fhough.theory.stars import MOMENT_OF_INERTIA

WIDTH = 3.4  # inches
_DISTANCES = (10, 1, 0.1, 0.01)  # kpc
_CURVES = 5  # of efficiency
_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 1.6,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1,
    "axes.formatter.use_mathtext": True,
    "pdf.fonttype": 42,  # journals refuse type 3
}


def journal_style() -> AbstractContextManager[None]:
    """Draw and save the figures within this."""
    return matplotlib.rc_context(_STYLE)


def _legend_below(axes: Axes, columns: int, named: Iterable[tuple[Any, str]] = ()) -> Figure:
    """It hides no data there. The labels of `named` lines are users' text, and never formulas."""
    figure, (handles, labels) = figure_of(axes), axes.get_legend_handles_labels()
    entries = [*zip(handles, labels, strict=True), *named]
    if axes.legend_:
        axes.legend_.remove()
    if entries:
        legend = figure.legend(
            *zip(*entries, strict=True), loc="outside lower center", ncols=columns
        )
        for label in legend.get_texts()[len(labels) :]:
            label.set_parse_math(False)
    return figure


def _within(curve: Floats, band: tuple[float, float]) -> Floats:
    """A curve (n, 2), cut at the ends of a band."""
    ends = [(f, np.interp(f, curve[:, 0], curve[:, 1], left=np.nan, right=np.nan)) for f in band]
    return np.vstack([ends[0], curve[(curve[:, 0] >= band[0]) & (curve[:, 0] <= band[1])], ends[1]])


def limits(findings: Findings, curves: Mapping[str, Floats]) -> Figure:
    """The limits and their prediction, with other `curves` (n, 2) of Hz and h0 by their names."""
    axes, named = new_axes(None, (WIDTH, 2.8 + 0.16 * len(curves))), []
    plot_limits(cells_of(findings.limits), axes)
    for number, (name, curve) in enumerate(curves.items()):
        part = _within(curve, findings.plan.config.search.frequency)
        if np.isfinite(part[:, 1]).any():
            style: dict[str, Any] = {
                "color": (GREEN, PURPLE, "black", RED)[number % 4],
                "ls": ("--", ":", "-.")[number % 3],
            }
            (line,) = axes.plot(*part.T, marker="." if len(part) < 20 else "", **style)
            named.append((line, name if len(name) < 30 else f"{name[:28]}\N{HORIZONTAL ELLIPSIS}"))
    if named:
        axes.set_yscale("log")
        axes.autoscale(axis="y")
    return _legend_below(axes, 2, named)


def reach(findings: Findings) -> Figure:
    """The ellipticities excluded at some distances, and the most that the search covers."""
    axes, search = new_axes(None, (WIDTH, 3.0)), findings.plan.config.search
    edges = np.array([(row.band_low, row.band_high) for row in findings.limits])
    at_one = np.array([row.ellipticity_at_1kpc for row in findings.limits], float)
    # A band among others without a limit can be too narrow to show as a line.
    alone = np.isfinite(at_one) & (len(edges) > 50)
    alone &= np.isnan(np.append(at_one[1:], np.nan)) & np.isnan(np.append(np.nan, at_one[:-1]))
    distances = [search.distance] if search.directed and search.distance else _DISTANCES
    for number, distance in enumerate(distances if np.isfinite(at_one).any() else ()):
        levels, colour = distance * at_one, colour_of(number)
        axes.plot(edges.ravel(), np.repeat(levels, 2), color=colour, label=f"{distance:g} kpc")
        axes.plot(edges[alone].mean(axis=1), levels[alone], ".", ms=3, color=colour)
    frequencies = np.geomspace(*search.frequency, 100)
    steepest = np.array([-search.grid((f, f)).spindown[0] for f in frequencies])
    if np.all(steepest > 0):
        bound = spindown_ellipticity(frequencies, steepest, MOMENT_OF_INERTIA)
        axes.plot(frequencies, bound, "--", color="black", label="spin-down bound")
    if not np.isfinite(at_one).any():
        say(axes, "No band has a limit")
    frequency_axis(axes, search.frequency)
    axes.set(ylabel=r"Ellipticity $\epsilon$", yscale="log")
    return _legend_below(axes, 3)


def bands_to_show(rows: Sequence[Limit]) -> list[Limit]:
    """A few bands with injections, spread over the range; those with a limit if there are any."""
    ours = [row for row in rows if row.status == LIMIT] or [row for row in rows if row.injections]
    places = np.linspace(0, len(ours) - 1, min(len(ours), _CURVES))
    return [ours[k] for k in np.rint(places).astype(int)]


def efficiency(
    bands: Sequence[Limit], counts: Sequence[EfficiencyBin], curves: Sequence[Efficiency]
) -> Figure:
    """For some bands: the injections that were found, and the share of a population."""
    above, below = Figure((WIDTH, 3.9), layout="constrained").subplots(2, sharex=True)
    for number, band in enumerate(bands):
        bins = [each for each in counts if each.band_low == band.band_low]
        made, found = np.array([(each.injected, each.found) for each in bins]).T
        h0 = [np.sqrt(each.h0_low * each.h0_high) for each in bins]
        # Wilson's interval of one deviation, which stays within 0 and 1.
        middle = (found + 0.5) / (made + 1)
        half = np.sqrt(found * (made - found) / made + 0.25) / (made + 1)
        colour = colour_of(number)
        label = f"{band.band_low:.10g}\N{EN DASH}{band.band_high:.10g} Hz"
        above.vlines(h0, middle - half, middle + half, color=colour, lw=0.6)
        above.plot(h0, found / made, "o-", ms=2.5, lw=0.4, color=colour)
        curve = [(each.h0, each.share) for each in curves if each.band_low == band.band_low]
        below.plot(*np.transpose(curve), color=colour, label=label)
        if band.h0:
            below.errorbar(
                band.h0, band.confidence, xerr=band.h0_error, fmt="o", ms=3, color=colour
            )
    if bands:
        below.axhline(bands[0].confidence, color=GREY, ls=":", zorder=0)
        below.set_xscale("log")
        if np.ptp(np.log10(below.get_xlim())) < 1.7:  # matplotlib would crowd the labels
            below.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            below.xaxis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(9, 9)))
            below.xaxis.set_minor_formatter(NullFormatter())
    else:
        say(above, "No band has injections")
    above.set(ylabel="Found of the injections", ylim=(-0.04, 1.04))
    below.set(xlabel=STRAIN, ylabel="Found of a population", ylim=(-0.04, 1.04))
    return _legend_below(below, 2)


def funnel(findings: Findings) -> Figure:
    """How many candidates each stage left."""
    axes, counts = new_axes(None, (WIDTH, 2.0)), findings.funnel
    bars = axes.barh(list(counts), list(counts.values()), color=BLUE, height=0.65)
    axes.bar_label(bars, [f"{count:,}" for count in counts.values()], padding=2, fontsize=8)
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    most = 4 * max(*counts.values(), 10) ** 1.55  # with room for the longest bar's label
    axes.set(xlabel="Number, on a logarithmic scale", xlim=(0, most), xticks=[])
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    return figure_of(axes)


def background(table: Sequence[Result], measured: Background) -> Figure:
    """The rows against those of the false Earth."""
    plot_background(table, measured, axes := new_axes(None, (WIDTH, 2.9)))
    return _legend_below(axes, 2)


def sky(outliers: Sequence[Result]) -> Figure:
    """In equatorial coordinates, with right ascension growing to the left as on the sky."""
    axes = new_axes(None, (WIDTH, 2.15), projection="mollweide")
    size = float(np.clip(3000 / max(len(outliers), 1), 0.3, 7))
    x, y = np.reshape([(np.pi - r.ra % (2 * np.pi), r.dec) for r in outliers], (-1, 2)).T
    survived = np.array([row.survived for row in outliers], bool)
    if not survived.all():
        axes.scatter([], [], label="vetoed", color=BLUE, s=7, lw=0)  # large enough for a legend
        axes.scatter(x[~survived], y[~survived], zorder=2, clip_on=False, color=BLUE, s=size, lw=0)
    if survived.any():
        star: dict[str, Any] = {"color": ORANGE, "marker": "*", "s": 55, "ec": "black", "lw": 0.4}
        axes.scatter(x[survived], y[survived], zorder=3, clip_on=False, label="survived", **star)
    if not outliers:
        say(axes, "No outliers", 0.64)
    hours = np.arange(4, 24, 4)
    axes.set_xticks(np.pi - hours * np.pi / 12, [f"{each} h" for each in hours])
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.tick_params(labelsize=8)
    axes.grid(color=GREY, lw=0.3)
    axes.set_axisbelow(False)  # thousands of points would hide the hours
    for label in axes.get_xticklabels():
        label.set_bbox({"color": "white", "alpha": 0.7, "pad": 0.5, "lw": 0})
    return _legend_below(axes, 2)
