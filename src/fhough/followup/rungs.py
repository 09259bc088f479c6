"""The ladder's coherence times and the sizes of its rungs, which the cost model needs too."""

import math

import numpy as np

from fhough.physics.constants import SIDEREAL_DAY

SIDEBANDS_RESOLVED = 1.5 * SIDEREAL_DAY
"""The coherence time (s) from which a rung tells a signal from its daily sidebands."""

HOUGH_SIDEBANDS, REFINED_SIDEBANDS = 2, 1
"""Cycles a day by which the local Hough, and the second stage, may miss the frequency."""

MOST_TEMPLATES = 40_000
"""Of one draw."""

_RATIO = 4  # of one rung's coherence time to the last one's, at most
_LONGEST_FFT = 32_768  # s; over more, the antenna pattern splits a signal's power


def first_length(t_fft: float, span: float) -> float:
    """That of the local Hough's FFTs, in a run of `span` s."""
    return min(_RATIO * t_fft, max(2 * t_fft, _LONGEST_FFT), span / 4)


def lengths_above(first: float, span: float) -> list[float]:
    """The coherence times (s) of the later rungs. The last holds the whole run."""
    steps = math.ceil(math.log(span / first, _RATIO) - 1e-9)
    return [span / round(span / each) for each in np.geomspace(first, span, steps + 1)[1:]]


def atom_length(length: float) -> float:
    """The time (s) over which data are summed first, for a region of that coherence time."""
    return min(length / 4, 3600)


def more_templates(ratio: float, directed: bool, n_higher: int) -> float:
    """How many times the templates a search has at `ratio` times the coherence."""
    return float(ratio ** (2 + 2 * (not directed) + n_higher))


def further_templates(templates: float) -> float:
    """How many a rung draws about a promising one of so many, in case that is a sideband."""
    return min(max(4 * templates, 8000), MOST_TEMPLATES)
