"""Isotropic populations of sources, and how strong each source is in given data."""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.peakmap.votes import MISSING, Votes, drawn_by_weight
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import east_and_north, from_equatorial, to_equatorial
from fhough.physics.source import Source
from fhough.statistics.coherent import POLARISATIONS, variances
from fhough.statistics.response import expected_excess
from fhough.templates.grid import SearchGrid

DEMODULATED_GAIN = 0.5 / 1.55**0.5
"""A demodulated segment's excess is half of lambda, and overlap adds over half to its variance."""

_SAMPLED_FFTS = 384
_SAMPLED_SEGMENTS, _PARTS = 96, 7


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
    second = random.uniform(*ends, n) if (ends := grid.settings.second_spindown) else np.zeros(n)
    return [Source(*values) for values in np.column_stack([*columns, second]).tolist()]


def signal_power(a: Floats, b: Floats, cos_iota: Floats, psi: Floats) -> Floats:
    """|amplitude|^2 for h0 = 1, from the antenna patterns at psi = 0."""
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    return ((a * cos + b * sin) * (1 + cos_iota**2) / 2) ** 2 + (
        (b * cos - a * sin) * cos_iota
    ) ** 2


def _along_tracks(
    sources: Sequence[Source], votes: Votes, rows: Ints
) -> tuple[Floats, Floats, Floats]:
    """At some FFTs (n, n_sources): a and b, and the sensitivity over the FFT's, 0 where vetoed."""
    names = ("frequency", "spindown", "ra", "dec", "ref_time", "spindown2")
    f, spindown, ra, dec, ref_time, second = np.array(
        [[getattr(source, name) for source in sources] for name in names]
    )
    directions = from_equatorial(ra, dec)
    elapsed = votes.times[rows, None] - ref_time
    track = f + elapsed * (spindown + elapsed * second / 2)
    track *= 1 + votes.velocity[rows] @ directions.T
    cell = votes.cell_of(track).clip(0, votes.cells.shape[1] - 1)
    local = votes.relative_sensitivity(track, rows) * (votes.cells[rows[:, None], cell] != MISSING)
    return *antenna_pattern(votes.state.arms[rows], directions), local


def _orientations(sources: Sequence[Source]) -> Floats:
    return np.array([(source.cos_iota, source.psi) for source in sources]).T


def _gain(votes: Votes) -> float:
    """The excess of a weak signal's vote, over its |amplitude|^2 / S."""
    peakmap = votes.peakmap
    weak = expected_excess(np.array(0.25), peakmap.statistic, peakmap.threshold, peakmap.tukey)
    return float(weak / 0.25 * peakmap.t_fft)


def _in_dataset(sources: Sequence[Source], votes: Votes) -> Floats:
    a, b, local = _along_tracks(sources, votes, votes.sample(_SAMPLED_FFTS))
    # The transform equalises a bump's votes, but does not weigh them down.
    gained = np.mean((a * a + b * b) * local * signal_power(a, b, *_orientations(sources)), axis=0)
    gained /= np.sqrt(np.mean((a * a + b * b) ** 2, axis=0))
    whole = np.sum(votes.sensitivity**2) / votes.deviation(votes.sensitivity)
    return np.asarray(gained * _gain(votes) * whole)


def coherent_gain(a: Floats, b: Floats, weights: Floats, cos_iota: Floats, psi: Floats) -> Floats:
    """The coherent critical ratio (n_sources,) in the best polarisation, for a unit h0 and gain.

    `a` and `b` (n_parts, n, n_sources) are the antenna patterns times the root of the sensitivity,
    for each detector or part of a segment. Each of the n segments stands for `weights` (n,)
    independent ones.
    """
    aa, bb, ab = np.sum([a * a, b * b, a * b], axis=1)
    cos, sin = np.cos(2 * psi), np.sin(2 * psi)
    excess = np.zeros((3, *aa.shape))
    for size, (x, y) in (((1 + cos_iota**2) / 2, (cos, sin)), (cos_iota, (-sin, cos))):
        fa, fb = size * (aa * x + ab * y), size * (ab * x + bb * y)
        excess += [fa * fa + fb * fb, fa * fa - fb * fb, 2 * fa * fb]
    means = np.array([aa + bb, aa - bb, 2 * ab])
    moments = np.einsum("ins,jns->sij", means * weights[:, None], means)
    ratios = (weights @ excess).T @ POLARISATIONS.T / np.sqrt(variances(moments).clip(1e-300))
    return np.asarray(ratios.max(axis=1))


def _in_phase(sources: Sequence[Source], votes: Sequence[Votes]) -> Floats:
    times, segment = np.unique(np.concatenate([v.times for v in votes]), return_inverse=True)
    total = np.bincount(segment, np.concatenate([each.sensitivity for each in votes])).astype(float)
    chosen, patterns = drawn_by_weight(total**2, _SAMPLED_FFTS), []
    for each in votes:
        rows = np.searchsorted(each.times, times[chosen]).clip(max=len(each.times) - 1)
        share = each.sensitivity[rows] * (each.times[rows] == times[chosen]) / total[chosen]
        a, b, local = _along_tracks(sources, each, rows)
        patterns.append(np.sqrt(share[:, None] * local) * [a, b])
    a, b = np.stack(patterns, axis=1)
    gained = coherent_gain(a, b, np.full(len(chosen), 1 / len(chosen)), *_orientations(sources))
    best = max(votes, key=lambda each: np.sum(each.sensitivity**2))
    noise = best.deviation(best.sensitivity) / np.linalg.norm(best.sensitivity)
    return np.asarray(gained * _gain(best) * np.linalg.norm(total) / noise)


def _demodulated(sources: Sequence[Source], votes: Sequence[Votes], length: int) -> Floats:
    t_fft = votes[0].peakmap.t_fft
    halves = [np.rint(each.peakmap.start / (t_fft / 2)).astype(int) // length for each in votes]
    first, weights = min(each[0] for each in halves) - 1, [each.sensitivity for each in votes]
    total = np.convolve(
        np.bincount(np.concatenate(halves) - first, np.concatenate(weights)), [1, 1]
    )
    chosen = drawn_by_weight(total[1:] ** 2, _SAMPLED_SEGMENTS)
    patterns = []
    for each, ours in zip(votes, halves, strict=True):
        # A few FFTs, spread evenly over the weight of each segment, stand for all of it.
        summed = np.append(0, np.cumsum(each.sensitivity))
        low, high = (summed[np.searchsorted(ours, first + chosen + k)] for k in (0, 2))
        for part in (np.arange(_PARTS) + 0.5) / _PARTS:
            rows = np.searchsorted(summed, low + part * (high - low)).clip(1, len(ours)) - 1
            a, b, local = _along_tracks(sources, each, rows)
            share = (high - low) / total[1:][chosen] / _PARTS
            patterns.append((np.sqrt(share[:, None] * local) * [a, b]).astype(np.float32))
    a, b = np.stack(patterns, axis=1)
    gained = coherent_gain(a, b, np.full(len(chosen), 1 / len(chosen)), *_orientations(sources))
    return np.asarray(gained * DEMODULATED_GAIN * t_fft / 2 * np.linalg.norm(total))


def strengths(
    sources: Sequence[Source], votes: Sequence[Votes], *, coherent: bool = False, length: int = 1
) -> Floats:
    """The critical ratio over h0^2 of each source, while it is weak.

    A coincidence needs two datasets, so unless `coherent` this is the harmonic mean of the source's
    best two. `length` is that of `SearchGrid`.
    """
    if length > 1:
        return _demodulated(sources, votes, length).clip(1e-100)
    if coherent:
        return _in_phase(sources, votes).clip(1e-100)
    each = np.sort([_in_dataset(sources, dataset) for dataset in votes], axis=0)[-2:]
    return np.asarray(len(each) / np.sum(1 / each.clip(1e-100), axis=0))
