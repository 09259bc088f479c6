"""The plot of a search's rows against its background."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, ScalarFormatter

from fhough.followup.background import LEAST_CHANCE, Background, evidence_of
from fhough.records.results import Result
from fhough.report.style import BLUE, GREY, ORANGE, figure_of, new_axes


def plot_background(
    table: Sequence[Result], background: Background, axes: Axes | None = None
) -> Figure:
    """How many rows have at least some evidence, in the search and on the false Earth."""
    axes, ours, theirs = new_axes(axes), evidence_of(table), background.evidence
    counts = background.scale * np.arange(1, len(theirs) + 1)
    axes.step(theirs, counts, where="post", color=GREY, lw=2, label="false Earth")
    beyond = background.reach + np.append(0, np.geomspace(0.1, np.max(ours, initial=40), 100))
    expected = [background.scale, *map(background.expected, beyond[1:])]
    axes.plot(beyond, expected, "--", color=GREY, label="extrapolated")
    axes.plot(ours, np.arange(1, len(ours) + 1), ".", ms=3, color=BLUE, label="search")
    if len(stars := evidence_of([row for row in table if row.survived])):
        ranks = np.searchsorted(-ours, -stars, side="right")
        axes.plot(stars, ranks, "*", ms=8, color=ORANGE, mec="black", mew=0.4, label="survived")
    axes.set_xscale("symlog", linthresh=100, linscale=3)
    axes.xaxis.set_major_locator(FixedLocator([-50, -25, 0, 25, 50, 100, 1e3, 1e4, 1e5]))
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(xlabel="Evidence", ylabel="Rows with at least as much", yscale="log")
    axes.set_ylim(LEAST_CHANCE, 3 * max(len(ours), background.scale * (len(theirs) + 1)))
    axes.legend(loc="lower left")
    return figure_of(axes)
