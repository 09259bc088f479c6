"""The first step of the follow-up: longer FFTs, and a new Hough transform about the candidate."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from fhough.arrays import Floats, Ints
from fhough.followup.baseband import Baseband
from fhough.jit import fast_kernel
from fhough.physics import signal
from fhough.physics.antenna import antenna_power
from fhough.physics.motion import detector_state
from fhough.physics.parameters import N_OFFSETS, frequency_terms
from fhough.physics.source import Source
from fhough.simd import add_from, splat, store

_SAMPLES = 64  # in a long FFT
_PADDING = 4  # fine bins to a bin
_CHUNK = 64  # FFTs that are summed in 16 bits
FREQUENCIES = 32
"""Fine bins that are searched about each template."""


@fast_kernel
def _transform(power: Ints, gradient: Floats, offsets: Floats) -> Ints:
    """Sum the rows of `power` along each template's track, and the tracks parallel to it."""
    counts = np.zeros((len(offsets), FREQUENCIES), np.int32)
    width, last = power.shape[1], power.shape[1] - FREQUENCIES
    first, sums = np.empty(_CHUNK, np.int32), np.empty(FREQUENCIES, np.int16)
    for chunk in range(0, len(power), _CHUNK):
        ours = np.ascontiguousarray(gradient[chunk : chunk + _CHUNK].T)
        for k in range(len(offsets)):
            for i in range(ours.shape[1]):
                shift = last / 2 + 0.5
                for axis in range(N_OFFSETS):
                    shift += ours[axis, i] * offsets[k, axis]
                first[i] = np.int32(min(max(shift, 0.0), last))
            total = splat(0, FREQUENCIES)
            for i in range(ours.shape[1]):
                total = add_from(total, power, (chunk + i) * width + first[i])
            store(sums, 0, total)
            for x in range(FREQUENCIES):
                counts[k, x] += sums[x]
    return counts


class LocalHough:
    """The weighted, equalised power of all datasets' long FFTs, heterodyned to one source."""

    def __init__(
        self, data: Sequence[Baseband], source: Source, origin: float, t_fft: float
    ) -> None:
        self._fine_bin = 1 / (_PADDING * t_fft)
        parts = [self._ffts(baseband, source, origin, t_fft) for baseband in data]
        power, weight, self._gradient = (np.concatenate(each) for each in zip(*parts, strict=True))
        self.n_ffts = len(weight)
        self.effective_ffts = float(weight.sum() ** 2 / np.sum(weight**2))
        votes = (power - 1) * (weight / np.linalg.norm(weight))[:, None]
        # The loudest hundredth of the FFTs is clipped, so that a glitch cannot take all the bits.
        largest = np.quantile(np.abs(votes).max(axis=1), 0.99)
        self._unit = float(largest) / (2**15 // _CHUNK - 1)
        self._power = np.rint(votes.clip(-largest, largest) / self._unit).astype(np.int16)
        # Mismatch in the long FFTs grows as the mean square difference of tracks.
        mean_square = (self._gradient.T * weight**2) @ self._gradient / np.sum(weight**2)
        self.track_metric = mean_square * (np.pi * t_fft) ** 2 / 3

    @staticmethod
    def _ffts(
        baseband: Baseband, source: Source, origin: float, t_fft: float
    ) -> tuple[Floats, Floats, Floats]:
        """Each long FFT's power (n, fine bins), its weight, and its frequency per unit offset."""
        dt = t_fft / _SAMPLES
        samples = baseband.heterodyned(source).binned(origin, dt)
        fft, place = np.divmod(((samples.times - origin) // dt).astype(np.int64), _SAMPLES)
        row = np.unique(fft, return_inverse=True)[1]
        whole = samples.binned(origin, t_fft)
        series = np.zeros((len(whole.times), _SAMPLES), np.complex64)
        series[row, place] = samples.values / np.sqrt(2 * whole.weights[row])
        spectrum = scipy.fft.fftshift(scipy.fft.fft(series, _PADDING * _SAMPLES), axes=1)

        state = detector_state(baseband.detector, whole.times)
        direction = signal.direction_of(source)
        # The antenna pattern changes within a long FFT, so it is sampled in both halves.
        around = [detector_state(baseband.detector, whole.times + s * t_fft / 4) for s in (-1, 1)]
        weight = whole.weights * sum(antenna_power(each.arms, direction) for each in around)
        doppler = signal.track(source, state)[:, None] * state.velocity
        gradient = np.column_stack([frequency_terms(whole.times - source.ref_time), doppler])
        return np.abs(spectrum) ** 2, weight, gradient

    def best(self, offsets: Floats) -> tuple[Floats, float]:
        """The best of some templates, with its best frequency, and its critical ratio."""
        counts = _transform(self._power, self._gradient / self._fine_bin, offsets)
        template, column = np.unravel_index(np.argmax(counts), counts.shape)
        offset = offsets[template].copy()
        offset[0] += (column - FREQUENCIES // 2) * self._fine_bin
        return offset, float(counts[template, column] * self._unit)

    def without_frequency(self, offsets: Floats) -> Floats:
        """The same templates, each at the frequency nearest to the centre's track."""
        centred = offsets.copy()
        centred[:, 0] -= offsets @ self.track_metric[0] / self.track_metric[0, 0]
        return centred
