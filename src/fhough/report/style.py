"""What the plots share. Okabe and Ito's colours and cividis suit colour-blind readers."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fhough.errors import InputError
from fhough.store.atomic import replacing

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PURPLE, GREY = "#D55E00", "#CC79A7", "#999999"
DATASET_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, "black")
COLOUR_MAP = "cividis"

FREQUENCY = "Frequency (Hz)"
STRAIN = "Strain amplitude $h_0$"


def new_axes(axes: Axes | None, size: tuple[float, float] = (6.4, 3.6), **options: Any) -> Axes:
    """`axes`, or those of a new figure that belongs to no window."""
    return axes or Figure(size, layout="constrained").add_subplot(**options)


def figure_of(axes: Axes) -> Figure:
    """The whole figure that holds `axes`."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def frequency_axis(axes: Axes, band: tuple[float, float]) -> None:
    """Set up the x axis: logarithmic over a wide band, without offset over a narrow one."""
    axes.set(xlabel=FREQUENCY, xlim=band)
    if band[1] > 8 * band[0]:
        axes.set_xscale("log")
    else:
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=5)


def say(axes: Axes, words: str, height: float = 0.5) -> None:
    """Write across axes that have nothing to show."""
    axes.text(0.5, height, words, ha="center", va="center", transform=axes.transAxes)


def colour_of(number: int) -> str:
    """The colour of the dataset with that place in the config."""
    return DATASET_COLOURS[number % len(DATASET_COLOURS)]


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that its name ends with."""
    form = Path(path).suffix[1:].lower()
    if form not in ("png", "pdf", "svg"):
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf or .svg")
    undated = {"CreationDate": None} if form == "pdf" else None  # so that a rerun changes nothing
    with replacing(path) as temporary:
        figure.savefig(temporary, format=form, dpi=150, metadata=undated)
