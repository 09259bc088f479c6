"""Isotropic populations of sources, and how strong each source is in given data."""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats
from fhough.candidates.response import expected_excess
from fhough.hough.grid import SearchGrid
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import east_and_north, from_equatorial, to_equatorial
from fhough.physics.source import Source

_SAMPLED_FFTS = 384


def draw_sources(
    grid: SearchGrid, frequencies: Floats, random: np.random.Generator
) -> list[Source]:
    """Sources with h0 = 1, uniform over the grid's sky and spin-downs and in orientation."""
    n, region = len(frequencies), grid.settings.sky
    ra, dec, radius = (region.ra, region.dec, region.radius) if region else (0.0, 0.0, np.pi)
    height, turn = random.uniform(np.cos(radius), 1, (n, 1)), random.uniform(0, 2 * np.pi, (n, 1))
    east, north = east_and_north(ra, dec)
    sideways = np.sqrt(1 - height**2) * (np.cos(turn) * east + np.sin(turn) * north)
    columns = (
        frequencies,
        random.uniform(*grid.settings.spindown, n),
        *to_equatorial(height * from_equatorial(ra, dec) + sideways),
        np.full(n, grid.ref_time),
        np.ones(n),
        random.uniform(-1, 1, n),
        random.uniform(-np.pi / 4, np.pi / 4, n),
        random.uniform(0, 2 * np.pi, n),
    )
    return [Source(*values) for values in np.column_stack(columns).tolist()]


def signal_power(a: Floats, b: Floats, cos_iota: Floats, psi: Floats) -> Floats:
    """|amplitude|^2 for h0 = 1, from the antenna patterns at psi = 0."""
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    return ((a * cos + b * sin) * (1 + cos_iota**2) / 2) ** 2 + (
        (b * cos - a * sin) * cos_iota
    ) ** 2


def _in_dataset(sources: Sequence[Source], votes: Votes) -> Floats:
    peakmap = votes.peakmap
    names = ("frequency", "spindown", "ra", "dec", "ref_time", "cos_iota", "psi")
    f, spindown, ra, dec, ref_time, cos_iota, psi = np.array(
        [[getattr(source, name) for source in sources] for name in names]
    )
    rows = votes.sample(_SAMPLED_FFTS)
    directions = from_equatorial(ra, dec)
    track = f + spindown * (peakmap.times[rows, None] - ref_time)
    track *= 1 + votes.state.velocity[rows] @ directions.T
    cell = votes.cell_of(track).clip(0, votes.cells.shape[1] - 1)
    a, b = antenna_pattern(votes.state.arms[rows], directions)
    # The transform equalises a bump's votes, but does not weigh them down.
    weight = (a * a + b * b) * (votes.cells[rows[:, None], cell] != MISSING)
    local = votes.relative_sensitivity(track, rows)
    gained = np.mean(weight * local * signal_power(a, b, cos_iota, psi), axis=0)
    gained /= np.sqrt(np.mean((a * a + b * b) ** 2, axis=0))
    slope = (
        expected_excess(np.array(0.25), peakmap.statistic, peakmap.threshold, peakmap.tukey) / 0.25
    )
    return np.asarray(
        gained
        * slope
        * peakmap.t_fft
        * np.sum(votes.sensitivity**2)
        / votes.deviation(votes.sensitivity)
    )


def strengths(sources: Sequence[Source], votes: Sequence[Votes]) -> Floats:
    """The critical ratio over h0^2 of each source, while it is weak.

    A coincidence needs two datasets, so this is the harmonic mean of the source's best two.
    """
    each = np.sort([_in_dataset(sources, dataset) for dataset in votes], axis=0)[-2:]
    return np.asarray(len(each) / np.sum(1 / each.clip(1e-100), axis=0))
