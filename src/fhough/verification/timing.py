"""When in the run a track's count came, and whether the detectors agree on that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.statistics.number_count import TrackCount
from fhough.verification import thresholds

_WINDOW_PARTS, _PROFILE_PARTS = 96, 32


def _in_parts(counts: Sequence[TrackCount], n: int) -> tuple[Floats, Floats, Floats]:
    """The edges (n + 1,) of equal parts of the run, and each count's excess and variance there."""
    maps = [count.votes.peakmap for count in counts]
    edges = np.linspace(
        min(m.start[0] for m in maps), max(m.start[-1] + m.t_fft for m in maps), n + 1
    )
    excess, variance = np.zeros((2, len(counts), n))
    for k, count in enumerate(counts):
        part, votes = np.searchsorted(edges, maps[k].times) - 1, count.votes
        excess[k] = np.bincount(part, count.weight * count.excess, n)
        alone = np.bincount(part, count.weight**2 * votes.variance, n)
        variance[k] = alone * (votes.deviation(count.weight) ** 2 / max(alone.sum(), 1e-300))
    return edges, excess, variance


def power_window(counts: Sequence[TrackCount]) -> tuple[float, float]:
    """The time (GPS s) that gives the largest critical ratio; the whole run unless clearly not."""
    edges, excess, variance = _in_parts(counts, _WINDOW_PARTS)
    total, spread = (np.append(0, np.cumsum(each.sum(axis=0))) for each in (excess, variance))
    gained, noise = total - total[:, None], spread - spread[:, None]
    squares = np.divide(gained.clip(0) ** 2, noise, out=np.zeros(noise.shape), where=noise > 0)
    first, last = np.unravel_index(np.argmax(squares), squares.shape)
    chance, share = thresholds.WINDOW_GAIN
    if squares[first, last] - squares[0, -1] < chance + share * squares[0, -1]:
        return float(edges[0]), float(edges[-1])
    return float(edges[first]), float(edges[last])


def within(count: TrackCount, window: tuple[float, float]) -> TrackCount:
    """The count of the FFTs in a window of time."""
    times = count.votes.peakmap.times
    return replace(count, weight=count.weight * ((times >= window[0]) & (times <= window[1])))


def simultaneity(counts: Sequence[TrackCount]) -> float:
    """How alike in time the counts of the two loudest datasets are: about 1 for one source.

    It is 1 too if they hardly have data at the same times.
    """
    _, excess, variance = _in_parts(counts, _PROFILE_PARTS)
    ratios = np.divide(excess, np.sqrt(variance), out=np.zeros(excess.shape), where=variance > 0)
    loudest = np.argsort(-np.sum(ratios**2, axis=1))[:2]
    shared = np.all(variance[loudest] > 0, axis=0)
    if len(counts) < 2 or shared.sum() < 4:
        return 1.0
    first, second = ratios[loudest][:, shared]
    return float(
        first @ second / np.sqrt(np.prod([max(x @ x - len(x), 1) for x in (first, second)]))
    )
