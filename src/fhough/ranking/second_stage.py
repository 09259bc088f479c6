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
from fhough.jit import fast_kernel
from fhough.physics.coordinates import ECLIPTIC_AXES
from fhough.simd import add_from, largest, splat, store
from fhough.statistics.coherent import POLARISATIONS, Tracks, variances
from fhough.statistics.track_sums import BATCH
from fhough.templates.candidate import directions_of
from fhough.templates.grid import SearchGrid

_STACKS = 48
_STEPS = 4  # frequencies to 1 / L
_SPECTRUM, _SEARCHED = 64, 16  # frequencies in a stack's spectrum, and about each template
_REACH = 9.6  # of the templates, in steps rms: 0.6 bins of a coherence four times shorter
_LATTICE = 1.1  # between templates, in steps rms; it loses about a tenth
_WIDER_LATTICE = 1.3  # the same with a sky and a second spin-down, to halve the templates
_LANES = _SEARCHED * len(POLARISATIONS)
_UNIT = 200  # a critical ratio of 1 as an integer
_SOFT = 3.0  # deviations of a stack, beyond which its value grows only as its root
_SITES = 0.015  # light seconds that the detectors lie from the Earth's axis and from each other
_FARTHEST = 0.2  # rad that a template may move; the antenna patterns are the candidate's
_CLEAR = 7.0  # a critical ratio that noise seldom reaches, so that it is worth placing with care
_SHARES = (1, 0.5, 0.25, 0)  # of a template's move on the sky, which are then compared


@fast_kernel
def _products(
    series: Floats, slots: Ints, stack: Ints, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each stack's products of Fa and Fb at each lag, those of their noise, and the mean power.

    `series` is from `Tracks.series`. The products (stacks, lags, 6, `BATCH`) are the real and
    imaginary parts of Fa Fa*, Fb Fb* and Fa Fb* + Fb Fa*.
    """
    products = np.zeros((stack[-1] + 1, len(weights), 6, BATCH), np.float32)
    moments = np.zeros((stack[-1] + 1, 3, 3, BATCH), np.float32)
    power = np.zeros((2, BATCH), np.float32)
    now, then = np.empty((7, BATCH), np.float32), np.empty((7, BATCH), np.float32)
    sums, earlier = np.empty((6, BATCH), np.float32), np.empty((3, BATCH), np.float32)
    for j in range(len(series)):
        _copy(series[j].ravel(), now.ravel())
        for k in range(BATCH):
            ar, ai, br, bi = now[0, k], now[1, k], now[2, k], now[3, k]
            power[0, k] += ar * ar + ai * ai + br * br + bi * bi
            power[1, k] += now[4, k]
        earlier[:] = 0
        for i in range(max(j - len(weights) + 1, 0), j):
            lag = slots[j] - slots[i]
            if lag >= len(weights) or weights[lag] == 0:
                continue
            _copy(series[i].ravel(), then.ravel())
            square = weights[lag] * weights[lag]
            for k in range(BATCH):
                ar, ai, br, bi = now[0, k], now[1, k], now[2, k], now[3, k]
                cr, ci, dr, di = then[0, k], then[1, k], then[2, k], then[3, k]
                sums[0, k], sums[1, k] = ar * cr + ai * ci, ai * cr - ar * ci
                sums[2, k], sums[3, k] = br * dr + bi * di, bi * dr - br * di
                sums[4, k] = ar * dr + ai * di + br * cr + bi * ci
                sums[5, k] = ai * dr - ar * di + bi * cr - br * ci
                earlier[0, k] += square * then[4, k]
                earlier[1, k] += square * then[5, k]
                earlier[2, k] += square * then[6, k]
            out, flat = products[stack[j], lag].ravel(), sums.ravel()
            for k in range(6 * BATCH):
                out[k] += flat[k]
        ours = moments[stack[j]]
        for p in range(3):
            for q in range(3):
                for k in range(BATCH):
                    ours[p, q, k] += now[4 + p, k] * earlier[q, k]
    return products, moments, power


@fast_kernel
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@fast_kernel
def _best_templates(spectra: Floats, scale: Floats, share: Floats, starts: Ints) -> Floats:
    """Rows of (template, frequency, critical ratio), one for each track of a batch.

    `spectra` (n, stacks, frequencies x polarisations) times `scale` (n, the same) add up to
    critical ratios, of whose deviation each stack has a `share`. `starts` (templates, stacks) is
    where each template reads them.
    """
    n, n_stacks, width = spectra.shape
    table, found = np.empty(n_stacks * width, np.int16), np.empty(_LANES, np.int16)
    best, most = np.empty((n, 3)), np.float32(2**15 // n_stacks - 1)
    for k in range(n):
        for b in range(n_stacks):
            values, factors, out = spectra[k, b], scale[k], table[b * width : (b + 1) * width]
            knee = np.float32(_SOFT * _UNIT * share[k, b])
            for x in range(width):
                value = values[x] * factors[x]
                soft = np.float32(2) * np.sqrt(knee * max(value, knee)) - knee
                out[x] = np.int32(np.rint(max(min(value, soft, most), -most)))
        top = -(2**15)
        for template in range(len(starts)):
            total = splat(0, _LANES)
            for b in range(n_stacks):
                total = add_from(total, table, starts[template, b])
            if largest(total) > top:
                top = largest(total)
                store(found, 0, total)
                best[k, 0], best[k, 1] = template, np.argmax(found) // len(POLARISATIONS)
        best[k, 2] = top / _UNIT
    return best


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


class LagSearch:
    """Searches about candidates of a grid, with a coherence of `length` s."""

    def __init__(self, tracks: Tracks, grid: SearchGrid, length: float, reach: float = 1.0) -> None:
        self._tracks, self.length, self._step = tracks, length, 1 / (_STEPS * length)
        segments, self._grid = tracks.segments, grid
        times, half, self._slots = segments.times - grid.ref_time, grid.t_fft / 2, segments.slots
        lags = np.arange(round(length / half))
        self._weights = ((1 - lags / len(lags)) * (lags >= 2)).astype(np.float32)
        turns = (np.arange(_SPECTRUM) - _SPECTRUM // 2) * self._step * half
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
        first = (shifts + (_SPECTRUM - _SEARCHED) // 2).clip(0, _SPECTRUM - _SEARCHED)
        starts = (first + _SPECTRUM * np.arange(first.shape[1])) * len(POLARISATIONS)
        self._starts = starts.astype(np.int32)
        # The frequency and spin-down (2, 2) that best mimic a unit offset of the sky.
        velocity, weight = segments.velocity @ ECLIPTIC_AXES[:2].T, segments.sensitivity + 1e-9
        self._as_spin = np.polynomial.polynomial.polyfit(times, velocity, 1, w=weight)

    def _templates(self, times: Floats, reach: float) -> tuple[Floats, Ints]:
        """Offsets (n, 5) and their shifts (n, stacks) in steps of frequency.

        An offset is in frequency, both spin-downs, and the frequency times the direction's two
        components in the ecliptic, in all of which a track is linear.
        """
        segments, settings, frequency = (
            self._tracks.segments,
            self._grid.settings,
            self._grid.band[1],
        )
        free = np.array([True, bool(settings.second_spindown), *[not settings.directed] * 2])
        weight = segments.sensitivity**2 + 1e-9
        columns = np.column_stack([times, times**2 / 2, segments.velocity @ ECLIPTIC_AXES[:2].T])
        total = np.bincount(self._stack, weight)
        design = np.column_stack([np.bincount(self._stack, weight * c) / total for c in columns.T])
        middle = total @ design / total.sum()
        design = (design - middle) / self._step
        # A short run cannot tell directions apart, but the series holds only near the candidate's.
        farthest = frequency * min(_FARTHEST, 1.5 / (2 * np.pi * frequency * _SITES))
        metric = (design.T * total) @ design / total.sum()
        metric += np.diag([0, 0, 1, 1]) * (_REACH / farthest) ** 2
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
        products, moments, power = _products(
            self._tracks.series(batch), self._slots, self._stack, self._weights
        )
        n, n_stacks = len(batch), len(products)
        by_track = products[..., :n].transpose(3, 0, 1, 2).reshape(n * n_stacks, -1)
        spectra = (by_track @ transform).reshape(n, n_stacks, -1)
        variance = variances(moments[..., :n].transpose(3, 0, 1, 2).astype(float)).clip(1e-30) / 2
        # A track was selected for its power, which raises the products' noise as much.
        louder = (power[0, :n] / power[1, :n].clip(1e-30)).clip(1)
        deviation = np.sqrt(self._inflation * variance.sum(axis=1)) * louder[:, None]
        scale = np.tile(_UNIT / deviation, _SPECTRUM).astype(np.float32)
        share = np.sqrt(variance[..., 0] / variance[..., 0].sum(axis=1, keepdims=True))
        return _best_templates(spectra, scale, share, starts)

    def ratios(self, candidates: Array) -> Floats:
        """The critical ratios at this coherence of the candidates' own tracks."""
        # The first template has no offset, and is given the middle frequency in every place.
        middle = np.split(self._transform, _SPECTRUM, axis=1)[_SPECTRUM // 2]
        transform, found = np.tile(middle, _SPECTRUM), np.empty(len(candidates))
        for batch in self._tracks.batches(candidates):
            found[batch] = self._search(candidates[batch], transform, self._starts[:1])[:, 2]
        return found

    def best(self, candidates: Array) -> Array:
        """The best template about each candidate, with its critical ratio at this coherence."""
        found = np.empty((len(candidates), 3))
        for batch in self._tracks.batches(candidates):
            found[batch] = self._search(candidates[batch], self._transform, self._starts)
        offsets, result = self._offsets[found[:, 0].astype(int)], candidates.copy()
        result["frequency"] += offsets[:, 0] + (found[:, 1] - _SEARCHED // 2) * self._step
        result["spindown"] += offsets[:, 1]
        result["spindown2"] += offsets[:, 2]
        result["cr"] = found[:, 2]
        if self._grid.settings.directed:
            return result
        placed, clear = self._placed(result, offsets[:, 3:], 1), result["cr"] > _CLEAR
        if clear.any():
            # On a ridge, many directions give that track, but not the phases that its series had.
            choices = np.array(
                [self._placed(result[clear], offsets[clear, 3:], s) for s in _SHARES]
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
        speed = np.sqrt(np.mean(np.sum(self._tracks.network.velocity**2, axis=1)) / 2)
        # The error of z over that of the radius: 0.5 rad of phase, and half a step.
        stiffness = (0.5 / (2 * np.pi * _SITES) / (0.5 * self._step / speed)) ** 2
        for width in (2 * _FARTHEST, *(_FARTHEST / 6.0 ** np.arange(1, 6))):
            trial = latitude + width * np.linspace(-1, 1, 25)[:, None]
            cost = stiffness * (np.cos(trial) - radius) ** 2 + (np.sin(trial) - z) ** 2
            cost[trial * z < -1e-3] = np.inf  # the other hemisphere has its own candidates
            latitude = np.take_along_axis(trial, cost.argmin(axis=0)[None], 0)[0]
        return np.arctan2(y, x) % (2 * np.pi), latitude.clip(-np.pi / 2, np.pi / 2)
