"""The second stage of the coherent search: a longer coherence, at about a millisecond a candidate.

Along a candidate's track, Fa and Fb of successive segments are a time series that keeps a signal's
phase. Its products at lags up to L s give the power at a coherence of L. Segments that overlap are
left out: they made the count that selected the candidate, so the rest is a fresh look.

Within each of a few dozen stacks of time, a nearby template differs from the candidate by a
constant frequency. So each stack's products are turned into a short spectrum, and a template's
statistic is a sum of shifted spectra, as in the Hough transform.
"""

import functools

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.physics.coordinates import ECLIPTIC_AXES
from fhough.physics.parameters import SPIN_AXES, SPINS, frequency_terms, set_spins, spins_of
from fhough.ranking import thresholds
from fhough.ranking.lag_sums import SEARCHED, SPECTRUM, UNIT, best_templates, lag_products
from fhough.statistics.network_power import NetworkPower
from fhough.statistics.polarisation import POLARISATIONS, variances
from fhough.templates.candidate import directions_of

_STACKS = 48
_STEPS = 4  # frequencies to 1 / L
_REACH = 9.6  # of the templates, in steps rms: 0.6 bins of a coherence four times shorter
_LATTICE = 1.1  # between templates, in steps rms; it loses about a tenth
_REACHES = (1.0, 0.8)  # each round's share of the reach
_WIDER_LATTICE = 1.3  # the same with a sky and higher spin-downs, to halve the templates
_SITES = 0.015  # light seconds that the detectors lie from the Earth's axis and from each other
_FARTHEST = 0.2  # rad that a template may move; the antenna patterns are the candidate's
_SHARES = (1, 0.5, 0.25, 0)  # of a template's move on the sky, which are then compared


@functools.cache
def _lattice(size: int) -> Floats:
    """Points (n, size) within `_REACH` of 0, nearest first."""
    spacing = _LATTICE if size < 4 else _WIDER_LATTICE
    side = np.arange(-(last := int(_REACH / spacing)), last + 1) * spacing
    points = np.stack(np.meshgrid(*[side] * size), axis=-1).reshape(-1, size)
    radius = np.linalg.norm(points, axis=1)
    return np.asarray(points[np.argsort(radius, kind="stable")][: np.sum(radius <= _REACH)])


def _inflation(weights: Floats, rho: float) -> float:
    """What a correlation `rho` of successive segments adds to the variance on a candidate's track.

    Half a bin off it, both noise and signal are less. That is not made up for: a signal has an
    alias one bin away, which would then win.
    """
    alike = [2 * weights[lag:] @ weights[:-lag] / (weights @ weights) for lag in (1, 2)]
    return float(1 + 2 * rho**2 + 2 * rho * alike[0] + rho**2 * alike[1])


class Round:
    """Searches about candidates, with a coherence of `length` s."""

    def __init__(self, segments: NetworkPower, length: float, reach: float = 1.0) -> None:
        self._statistic, self.length, self._step = segments, length, 1 / (_STEPS * length)
        self._grid = grid = segments.grid
        times, half, self._slots = segments.times - grid.ref_time, grid.t_fft / 2, segments.slots
        lags = np.arange(round(length / half))
        self._weights = ((1 - lags / len(lags)) * (lags >= 2)).astype(np.float32)
        turns = (np.arange(SPECTRUM) - SPECTRUM // 2) * self._step * half
        self._inflation = _inflation(self._weights, segments.overlap)
        # From products to spectra: (lags x 6, frequencies x polarisations).
        angle = 2 * np.pi * np.outer(lags, turns)
        fourier = self._weights[:, None, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
        parts = POLARISATIONS @ np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]])
        transform = np.einsum("lrf,pc->lcrfp", fourier, parts).astype(np.float32)
        self._transform = transform.reshape(6 * len(lags), -1)

        share = (times - times[0]) / (np.ptp(times) + 1)
        self._stack = np.unique((share * _STACKS).astype(int), return_inverse=True)[1]
        self._offsets, shifts = self._templates(times, reach)
        first = (shifts + (SPECTRUM - SEARCHED) // 2).clip(0, SPECTRUM - SEARCHED)
        starts = (first + SPECTRUM * np.arange(first.shape[1])) * len(POLARISATIONS)
        self._starts = starts.astype(np.int32)
        # The frequency and spin-down (2, 2) that best mimic a unit offset of the sky.
        velocity, weight = segments.velocity @ ECLIPTIC_AXES[:2].T, segments.sensitivity + 1e-9
        self._as_spin = np.polynomial.polynomial.polyfit(times, velocity, 1, w=weight)

    def _templates(self, times: Floats, reach: float) -> tuple[Floats, Ints]:
        """Offsets (n, N_SPINS + 2) and their shifts (n, stacks) in steps of frequency.

        An offset is in the spins, and in the frequency times the direction's two components in
        the ecliptic. A track is linear in all of them.
        """
        segments, settings, frequency = self._statistic, self._grid.settings, self._grid.band[1]
        searched = [axis in settings.ranges for axis in SPIN_AXES[1:]]
        free = np.array(searched + [not settings.directed] * 2)
        weight = segments.sensitivity**2 + 1e-9
        sky = segments.velocity @ ECLIPTIC_AXES[:2].T
        columns = np.column_stack([frequency_terms(times)[:, 1:], sky])
        total = np.bincount(self._stack, weight)
        design = np.column_stack([np.bincount(self._stack, weight * c) / total for c in columns.T])
        middle = total @ design / total.sum()
        design = (design - middle) / self._step
        # A short run cannot tell directions apart, but the series holds only near the candidate's.
        farthest = frequency * min(_FARTHEST, 1.5 / (2 * np.pi * frequency * _SITES))
        metric = (design.T * total) @ design / total.sum()
        metric += np.diag([0] * len(searched) + [1, 1]) * (_REACH / farthest) ** 2
        metric = metric[np.ix_(free, free)]
        size, points = np.sqrt(np.diag(metric)), _lattice(int(free.sum()))
        points = points[np.linalg.norm(points, axis=1) <= reach * _REACH]
        offsets = np.zeros((len(points), len(free)))
        lower = np.linalg.cholesky(metric / np.outer(size, size) + 1e-12 * np.eye(len(size)))
        offsets[:, free] = points @ np.linalg.inv(lower) / size
        shifts = np.rint(offsets @ design.T).astype(np.int64)
        distinct = np.sort(np.unique(shifts, axis=0, return_index=True)[1])
        return np.column_stack([-offsets @ middle, offsets])[distinct], shifts[distinct]

    def _search(self, batch: Array, transform: Floats, starts: Ints) -> Floats:
        products, moments, power = lag_products(
            self._statistic.series(batch), self._slots, self._stack, self._weights
        )
        n, n_stacks = len(batch), len(products)
        by_track = products[..., :n].transpose(3, 0, 1, 2).reshape(n * n_stacks, -1)
        spectra = (by_track @ transform).reshape(n, n_stacks, -1)
        variance = variances(moments[..., :n].transpose(3, 0, 1, 2).astype(float)).clip(1e-30) / 2
        # A track was selected for its power, which raises the products' noise as much.
        louder = (power[0, :n] / power[1, :n].clip(1e-30)).clip(1)
        deviation = np.sqrt(self._inflation * variance.sum(axis=1)) * louder[:, None]
        scale = np.tile(UNIT / deviation, SPECTRUM).astype(np.float32)
        share = np.sqrt(variance[..., 0] / variance[..., 0].sum(axis=1, keepdims=True))
        return best_templates(spectra, scale, share, starts)

    def ratios(self, candidates: Array) -> Floats:
        """The critical ratios at this coherence of the candidates' own tracks."""
        # The first template has no offset, and is given the middle frequency in every place.
        middle = np.split(self._transform, SPECTRUM, axis=1)[SPECTRUM // 2]
        transform, found = np.tile(middle, SPECTRUM), np.empty(len(candidates))
        for batch in self._statistic.batches(candidates):
            found[batch] = self._search(candidates[batch], transform, self._starts[:1])[:, 2]
        return found

    def best(self, candidates: Array) -> Array:
        """The best template about each candidate, with its critical ratio at this coherence."""
        found = np.empty((len(candidates), 3))
        for batch in self._statistic.batches(candidates):
            found[batch] = self._search(candidates[batch], self._transform, self._starts)
        offsets, result = self._offsets[found[:, 0].astype(int)], candidates.copy()
        offsets[:, 0] += (found[:, 1] - SEARCHED // 2) * self._step
        set_spins(result, spins_of(result) + offsets[:, SPINS])
        result["cr"] = found[:, 2]
        if self._grid.settings.directed:
            return result
        placed, clear = self._placed(result, offsets[:, -2:], 1), result["cr"] > thresholds.CLEAR
        if clear.any():
            # On a ridge, many directions give that track, but not the phases that its series had.
            choices = np.array(
                [self._placed(result[clear], offsets[clear, -2:], s) for s in _SHARES]
            )
            held = self.ratios(choices.ravel()).reshape(choices.shape)
            placed[clear] = choices[held.argmax(axis=0), np.arange(choices.shape[1])]
        return placed

    def _placed(self, found: Array, offsets: Floats, share: float) -> Array:
        """The tracks moved by a share of their sky's `offsets` (n, 2). The spin does the rest."""
        result, (frequency, spindown) = found.copy(), (1 - share) * self._as_spin @ offsets.T
        result["frequency"] += frequency
        result["spindown"] += spindown
        moved = share * offsets / found["frequency"][:, None]
        result["longitude"], result["latitude"] = self._moved(found, moved)
        return result

    def _moved(self, candidates: Array, offsets: Floats) -> tuple[Floats, Floats]:
        """The longitude and latitude after `offsets` (n, 2) within the ecliptic's plane.

        Near that plane they say little of the latitude. The phase between the detectors and their
        daily motion then say more, so it stays nearer to the candidate's.
        """
        x, y, z = ECLIPTIC_AXES @ directions_of(candidates).T
        x, y = x + offsets[:, 0], y + offsets[:, 1]
        radius, latitude = np.hypot(x, y), np.arcsin(z)
        speed = np.sqrt(
            np.mean(np.sum(self._statistic.network.states[0].velocity ** 2, axis=1)) / 2
        )
        # The error of z over that of the radius: 0.5 rad of phase, and half a step.
        stiffness = (0.5 / (2 * np.pi * _SITES) / (0.5 * self._step / speed)) ** 2
        for width in (2 * _FARTHEST, *(_FARTHEST / 6.0 ** np.arange(1, 6))):
            trial = latitude + width * np.linspace(-1, 1, 25)[:, None]
            cost = stiffness * (np.cos(trial) - radius) ** 2 + (np.sin(trial) - z) ** 2
            cost[trial * z < -1e-3] = np.inf  # the other hemisphere has its own candidates
            latitude = np.take_along_axis(trial, cost.argmin(axis=0)[None], 0)[0]
        return np.arctan2(y, x) % (2 * np.pi), latitude.clip(-np.pi / 2, np.pi / 2)


class SecondStage:
    """Rounds of growing coherence, each on the promising candidates of the last."""

    def __init__(self, statistic: NetworkPower) -> None:
        lengths = statistic.grid.deep_lengths(float(np.ptp(statistic.network.times)))
        self._rounds = [Round(statistic, *each) for each in zip(lengths, _REACHES, strict=False)]
        self.statistic = statistic

    def run(self, candidates: Array) -> tuple[Array, Floats]:
        """Each candidate as its best round left it, and that round's coherence (s)."""
        best, lengths = candidates.copy(), np.full(len(candidates), self.statistic.grid.t_fft)
        going = np.arange(len(candidates))
        for k, search in enumerate(self._rounds):
            found = search.best(best[going])
            better = (found["cr"] > best["cr"][going]) | (k == 0)
            best[going[better]], lengths[going[better]] = found[better], search.length
            going = going[found["cr"] > thresholds.PROMISING]
        return best, lengths
