"""Plots of one candidate. Each draws on `axes`, or on a new figure, and returns the figure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhough.hough.direct import HoughMap
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.vote_rules import POWER_UNIT
from fhough.peakmap.votes import Votes
from fhough.physics import signal
from fhough.physics.constants import DAY, ORBITAL_SPEED
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.report.style import (
    BLUE,
    COLOUR_MAP,
    FREQUENCY,
    RED,
    colour_of,
    figure_of,
    frequency_axis,
    new_axes,
    say,
)
from fhough.statistics.number_count import count_track, joint_critical_ratio

_CRITICAL_RATIO = "Critical ratio"


def _days(start: float) -> str:
    return f"Days since GPS {start:.0f}"


def plot_peakmap(
    peakmap: Peakmap, source: Source | None = None, axes: Axes | None = None
) -> Figure:
    """The density of peaks over time and frequency; with a `source`, about its track."""
    axes = new_axes(axes)
    days = (peakmap.times - peakmap.start[0]) / DAY
    if source is not None:
        track = signal.track(source, detector_state(peakmap.detector, peakmap.times))
        wing = 4 / peakmap.t_fft
        margin = 3 * wing + 0.1 * np.ptp(track)
        peakmap = peakmap.between(track.min() - margin, track.max() + margin)
    values = peakmap.values[:, :: peakmap.cells_per_bin]
    column = (days / days[-1] * (min(len(days) // 8 + 1, 200) - 1e-9)).astype(int)
    first = np.flatnonzero(np.diff(column, prepend=-1))
    picture = np.full((column[-1] + 1, values.shape[1]), np.nan)
    picture[column[first]] = (
        np.add.reduceat(values, first, dtype=float) / np.diff(first, append=len(days))[:, None]
    )
    unit, shown = (
        (POWER_UNIT, "Mean power") if peakmap.rule.largest > 1 else (1, "Share of FFTs with a peak")
    )
    edges = (peakmap.first_bin + np.array([0, values.shape[1]]) - 0.5) / peakmap.t_fft
    image = axes.imshow(
        picture.T / unit,
        origin="lower",
        aspect="auto",
        extent=(0, days[-1], edges[0], edges[1]),
        cmap=COLOUR_MAP,
    )
    if source is not None:
        mean = np.add.reduceat(track, first) / np.diff(first, append=len(days))
        for sign, label in ((1, "track \N{PLUS-MINUS SIGN} 4 bins"), (-1, None)):
            axes.plot(days[first], mean + sign * wing, color="white", lw=0.9, ls="--", label=label)
        axes.legend(facecolor="#666666", labelcolor="white", fontsize="small")
    axes.set(
        xlabel=_days(peakmap.start[0]), ylabel=FREQUENCY, title=f"Peakmap of {peakmap.detector}"
    )
    axes.ticklabel_format(axis="y", useOffset=False)
    figure_of(axes).colorbar(image, ax=axes, label=shown)
    return figure_of(axes)


def plot_hough_map(hough: HoughMap, axes: Axes | None = None) -> Figure:
    """The critical ratio over frequency and spin-down."""
    axes = new_axes(axes)
    mesh = axes.pcolormesh(
        hough.frequencies, hough.spindowns, hough.critical_ratio, cmap=COLOUR_MAP, rasterized=True
    )
    frequency_axis(axes, (hough.frequencies[0], hough.frequencies[-1]))
    axes.set(ylabel="Spin-down (Hz/s)")
    axes.set_title("Hough map", loc="right")
    figure_of(axes).colorbar(mesh, ax=axes, label=_CRITICAL_RATIO)
    return figure_of(axes)


def plot_projection(hough: HoughMap, axes: Axes | None = None) -> Figure:
    """A Hough map's maximum over spin-down."""
    axes = new_axes(axes)
    axes.plot(hough.frequencies, hough.critical_ratio.max(axis=0), color=BLUE, lw=0.9)
    frequency_axis(axes, (hough.frequencies[0], hough.frequencies[-1]))
    axes.set(ylabel=_CRITICAL_RATIO, title="Hough map, best over spin-down")
    return figure_of(axes)


def plot_sky_around(votes: Sequence[Votes], source: Source, axes: Axes | None = None) -> Figure:
    """The joint critical ratio near a source, each direction with its nearest track."""
    axes = new_axes(axes)
    state = votes[0].state
    reach = min(8 / (source.frequency * ORBITAL_SPEED * votes[0].peakmap.t_fft), 0.6)
    steps = np.linspace(-reach, reach, 21 if len(state.times) < 20_000 else 13)
    ra = source.ra + steps / max(np.cos(source.dec), reach / np.pi)
    dec = source.dec + steps
    elapsed, track = state.times - source.ref_time, signal.track(source, state)
    fit = np.linalg.pinv(np.column_stack([np.ones(len(elapsed)), elapsed / DAY]))

    def ratio(ra: float, dec: float) -> float:
        other = replace(source, ra=ra, dec=dec)
        shift, slope = fit @ (track - signal.track(other, state))
        other = replace(
            other, frequency=other.frequency + shift, spindown=other.spindown + slope / DAY
        )
        return joint_critical_ratio([count_track(each, other) for each in votes])

    mesh = axes.pcolormesh(ra, dec, [[ratio(a, d) for a in ra] for d in dec], cmap=COLOUR_MAP)
    axes.plot(source.ra, source.dec, "+", color=RED, ms=12, mew=2)
    axes.set(xlabel="Right ascension (rad)", ylabel="Declination (rad)", title="Sky around it")
    figure_of(axes).colorbar(mesh, ax=axes, label="Joint critical ratio")
    return figure_of(axes)


def plot_growth(votes: Mapping[str, Votes], source: Source, axes: Axes | None = None) -> Figure:
    """How each dataset's count builds up, beside a steady signal's (dashed)."""
    axes = new_axes(axes)
    start = min(each.peakmap.start[0] for each in votes.values())
    for number, (name, each) in enumerate(votes.items()):
        count, days = count_track(each, source), (each.peakmap.times - start) / DAY
        if count.weight.any():
            gained = np.cumsum(count.weight * count.excess) / each.deviation(count.weight)
            steady = np.cumsum(count.weight**2) / np.sum(count.weight**2) * gained[-1]
            axes.plot(days, gained, color=colour_of(number), label=name)
            axes.plot(days, steady, color=colour_of(number), ls="--", lw=0.8)
    axes.set(xlabel=_days(start), ylabel="Count so far (final deviations)")
    axes.set_title("Growth in time (dashed: steady signal)")
    if axes.lines:
        axes.legend()
    return figure_of(axes)


def plot_ladder(history: Sequence[Mapping[str, Any]], axes: Axes | None = None) -> Figure:
    """The significance at each rung of the follow-up, and what it needed to go on."""
    axes = new_axes(axes)
    axes.set_title("Growth through the follow-up")
    if not history:
        say(axes, "Not followed up")
        axes.set_axis_off()
        return figure_of(axes)
    days = [rung["coherence_time"] / DAY for rung in history]
    axes.loglog(days, [rung["significance"] for rung in history], "o-", color=BLUE, label="found")
    axes.loglog(days, [rung["needed"] for rung in history], "x--", color=RED, label="needed")
    axes.set(xlabel="Coherence time (days)", ylabel="Significance (deviations of noise)")
    if len(days) < 3:
        axes.set(xscale="linear", yscale="linear", xlim=(0, 1.3 * days[-1]))
        axes.set_ylim(bottom=0)
    axes.legend()
    return figure_of(axes)
