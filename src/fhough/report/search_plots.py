"""Plots of a whole search. Each draws on `axes`, or on a new figure, and returns the figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhough.arrays import Floats
from fhough.peakmap.thresholds import BLIND
from fhough.records.bands import LIMIT, NOT_ASKED, NOT_SEARCHED, PARTLY_BLIND
from fhough.records.results import SURVIVED, VETOED, WAITING
from fhough.report.style import (
    BLUE,
    COLOUR_MAP,
    GREEN,
    GREY,
    ORANGE,
    RED,
    STRAIN,
    colour_of,
    figure_of,
    frequency_axis,
    new_axes,
)

Table = Sequence[Mapping[str, Any]]
"""Rows by their columns' names."""


def _column(table: Table, name: str) -> Floats:
    return np.array([row.get(name) for row in table], dtype=float)


def _steps(axes: Axes, table: Table, name: str, unit: float = 1, **style: Any) -> None:
    """A column's level across each band; a gap where there is no value."""
    edges = np.column_stack([_column(table, "band_low"), _column(table, "band_high")])
    axes.plot(edges.ravel(), np.repeat(_column(table, name) / unit, 2), **style)


def _shade(axes: Axes, table: Table, label: str, colour: str = RED) -> None:
    if spans := [(row["band_low"], row["band_high"] - row["band_low"]) for row in table]:
        style: dict[str, Any] = {"color": colour, "alpha": 0.25, "lw": 0.3, "label": label}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **style)


def _band_of(table: Table) -> tuple[float, float]:
    return table[0]["band_low"], table[-1]["band_high"]


def plot_coverage(bands: Table, datasets: Sequence[str], axes: Axes | None = None) -> Figure:
    """The share of each band that had data and was not vetoed."""
    axes = new_axes(axes)
    for number, name in enumerate(datasets):
        style = {"color": colour_of(number), "ls": ("-", "--", ":")[number % 3]}
        _steps(axes, bands, f"usable_{name}", 0.01, label=name, **style)
    _shade(axes, [band for band in bands if band["status"] == NOT_SEARCHED], NOT_SEARCHED)
    frequency_axis(axes, _band_of(bands))
    axes.set(ylabel="Searched and not vetoed (%)", ylim=(0, 105))
    axes.legend(loc="lower right")
    return figure_of(axes)


def _by_verdict(axes: Axes, table: Table, x: Floats, y: Floats, **shared: Any) -> None:
    """A point for each row, in the style of its verdict."""
    size = 14 if len(table) < 2000 else 3
    styles: dict[str, dict[str, Any]] = {
        VETOED: {"color": GREY, "marker": "x", "s": size, "lw": 0.8},
        WAITING: {"color": BLUE, "s": size},
        SURVIVED: {"color": ORANGE, "marker": "*", "s": 160, "ec": "black"},
    }
    for verdict, style in styles.items():
        if ours := [k for k, row in enumerate(table) if row["status"] == verdict]:
            axes.scatter(x[ours], y[ours], label=verdict, **style, **shared)
    if table:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def plot_candidates(table: Table, band: tuple[float, float], axes: Axes | None = None) -> Figure:
    """The largest critical ratio of each row against its frequency."""
    axes = new_axes(axes)
    ratios = np.fmax.reduce([_column(table, name) for name in ("cr", "coherent_cr", "deep_cr")])
    _by_verdict(axes, table, _column(table, "frequency"), ratios, clip_on=False)
    frequency_axis(axes, band)
    axes.set(ylabel="Largest of its critical ratios")
    axes.set_ylim(bottom=0)
    return figure_of(axes)


def plot_sky(table: Table, axes: Axes | None = None) -> Figure:
    """Where the rows lie on the sky."""
    axes = new_axes(axes)
    _by_verdict(axes, table, _column(table, "ra"), _column(table, "dec"))
    axes.set(xlabel="Right ascension (rad)", ylabel="Declination (rad)")
    axes.set(xlim=(0, 2 * np.pi), ylim=(-np.pi / 2, np.pi / 2))
    return figure_of(axes)


def plot_spectrum(spectrum: Floats, band: tuple[float, float], axes: Axes | None = None) -> Figure:
    """Rows of frequency and ASD."""
    axes = new_axes(axes)
    shown = spectrum[spectrum[:, 1] > 0]
    axes.semilogy(*shown.T, color=BLUE, lw=0.9, marker="." if len(shown) < 50 else "")
    if len(shown) and np.ptp(np.log10(shown[:, 1])) < 0.5:
        axes.set(yscale="linear", ylim=(0, 1.3 * shown[:, 1].max()))
    frequency_axis(axes, band)
    axes.set(ylabel=r"Median ASD ($1/\sqrt{\mathrm{Hz}}$)")
    axes.set_title("Noise", loc="right")
    return figure_of(axes)


def plot_noise_ratio(
    extremes: Floats, band: tuple[float, float], axes: Axes | None = None
) -> Figure:
    """The least and largest mean critical ratio of noise (2, n) in equal parts of a band."""
    axes = new_axes(axes)
    edges = np.linspace(*band, extremes.shape[1] + 1)
    least, largest = np.repeat(extremes, 2, axis=1)
    axes.fill_between(np.repeat(edges, 2)[1:-1], least, largest, color=BLUE, lw=0.8)
    axes.axhline(BLIND, color=RED, ls="--", lw=0.9, label="below this, signals are hidden")
    frequency_axis(axes, band)
    axes.set_ylim(min(axes.get_ylim()[0], -3), max(axes.get_ylim()[1], 3))
    axes.set(ylabel="Mean critical ratio of noise")
    axes.legend(loc="upper right")
    return figure_of(axes)


def plot_gross_histogram(
    picture: Floats, band: tuple[float, float], days: float, title: str, axes: Axes | None = None
) -> Figure:
    """The gross histogram's significance (periods, columns); white where there are no data."""
    axes = new_axes(axes)
    options: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(
        picture, extent=(*band, 0, days), cmap=COLOUR_MAP, vmin=-2, vmax=7, **options
    )
    frequency_axis(axes, band)
    axes.set(xscale="linear", ylabel="Days since the start", title=title)
    figure_of(axes).colorbar(image, ax=axes, label="Excess of votes (deviations)", extend="max")
    return figure_of(axes)


def plot_limits(limits: Table, axes: Axes | None = None) -> Figure:
    """Upper limits, if the table has them, against the prediction for Gaussian noise."""
    axes = new_axes(axes)
    middles = (_column(limits, "band_low") + _column(limits, "band_high")) / 2
    _steps(axes, limits, "h0_predicted", color=ORANGE, label="predicted", zorder=3)
    if "h0" in limits[0]:
        size = 4 if np.isfinite(_column(limits, "h0")).sum() < 60 else 1.5
        values = _column(limits, "h0"), _column(limits, "h0_error")
        axes.errorbar(
            middles, *values, fmt="o", ms=size, lw=size / 5, color=BLUE, label="by injection"
        )
        _shade(axes, [row for row in limits if row["status"] not in (LIMIT, NOT_ASKED)], "no limit")
        blind = [row for row in limits if float(row.get("blind_share") or 0) > PARTLY_BLIND]
        _shade(axes, blind, "partly blind", GREY)
    return _strain_axes(axes, limits, "h0", "h0_predicted")


def plot_sensitivity(table: Table, axes: Axes | None = None) -> Figure:
    """The two predicted amplitudes of `fhough sensitivity`."""
    axes = new_axes(axes)
    _steps(axes, table, "h0_population", color=BLUE, label="isotropic population")
    _steps(axes, table, "h0_paper", color=GREEN, ls="--", label="paper: source of average strength")
    return _strain_axes(axes, table, "h0_population")


def _strain_axes(axes: Axes, table: Table, *names: str) -> Figure:
    """Scaled to show the largest of some columns in each row."""
    values = np.fmax.reduce([_column(table, name) for name in names])
    known = values[np.isfinite(values)]
    if len(known) and known.max() > 3 * known.min():
        axes.set_yscale("log")
    elif len(known):
        axes.set_ylim(0, 1.5 * known.max())
    frequency_axis(axes, _band_of(table))
    axes.set_ylabel(STRAIN)
    axes.legend()
    return figure_of(axes)


def plot_plan(summary: Mapping[str, Any]) -> Figure:
    """The cost of each block of `plan.progress.summary.summarise`, and how much of it is done."""
    axes = new_axes(None)
    blocks = summary["blocks"]
    names = [
        f"{b['low']:.10g}-{b['high']:.10g} Hz\n{b['bands']} bands, {b['t_fft']:g} s" for b in blocks
    ]
    hours, done = _column(blocks, "core_hours"), _column(blocks, "done")
    axes.barh(names, hours * done, color=BLUE, label="done")
    bars = axes.barh(names, hours * (1 - done), left=hours * done, color=ORANGE, label="to do")
    axes.bar_label(bars, [f" {b['jobs']:,} jobs, {b['disk_gb']:,.3g} GB" for b in blocks])
    axes.set(xlabel="Estimated core-hours", xlim=(0, 1.6 * hours.max()))
    axes.legend(loc="lower right")
    return figure_of(axes)
