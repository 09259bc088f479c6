"""What every statistic needs to foretell a star's score, from a sample of the FFTs."""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import from_equatorial
from fhough.physics.motion import scattered
from fhough.physics.parameters import frequency_at, spins_of
from fhough.physics.source import Source
from fhough.statistics.response import expected_excess

SAMPLED_FFTS = 384


def drawn_by_weight(weights: Floats, n: int) -> Ints:
    """n indices, each drawn by its weight, so that all stand for as much."""
    shares = np.cumsum(weights)
    return np.asarray(np.searchsorted(shares, scattered(n) * shares[-1]))


def signal_power(a: Floats, b: Floats, cos_iota: Floats, psi: Floats) -> Floats:
    """|amplitude|^2 for h0 = 1, from the antenna patterns at psi = 0."""
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    return ((a * cos + b * sin) * (1 + cos_iota**2) / 2) ** 2 + (
        (b * cos - a * sin) * cos_iota
    ) ** 2


def along_tracks(
    sources: Sequence[Source], votes: Votes, rows: Ints
) -> tuple[Floats, Floats, Floats]:
    """At some FFTs (n, n_sources): a and b, and the sensitivity over the FFT's, 0 where vetoed."""
    ra, dec, ref_time = np.array([(each.ra, each.dec, each.ref_time) for each in sources]).T
    directions, elapsed = from_equatorial(ra, dec), votes.times[rows, None] - ref_time
    track = frequency_at(np.array([spins_of(each) for each in sources]), elapsed)
    track *= 1 + votes.state.velocity[rows] @ directions.T
    cell = votes.cell_of(track).clip(0, votes.cells.shape[1] - 1)
    local = votes.relative_sensitivity(track, rows) * (votes.cells[rows[:, None], cell] != MISSING)
    return *antenna_pattern(votes.state.arms[rows], directions), local


def orientations(sources: Sequence[Source]) -> Floats:
    """cos iota and psi (2, n_sources)."""
    return np.array([(source.cos_iota, source.psi) for source in sources]).T


def vote_gain(votes: Votes) -> float:
    """The excess of a weak signal's vote, over its |amplitude|^2 / S."""
    peakmap = votes.peakmap
    weak = expected_excess(np.array(0.25), peakmap.statistic, peakmap.threshold, peakmap.tukey)
    return float(weak / 0.25 * peakmap.t_fft)
