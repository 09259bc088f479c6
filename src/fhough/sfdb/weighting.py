"""Weighs each moment of an FFT by the inverse of its noise, in sub-bands of a few hertz.

A plain FFT takes the mean of the noise, which one burst can rule. The weighted one takes the
harmonic mean, which is the least that any sum can. Weights are scaled to a mean of 1, so a star is
as strong in its bin as before, and the peakmap only sees a quieter FFT.
"""

import functools
import math
from dataclasses import replace

import numpy as np
import scipy.fft

from fhough.arrays import Array, Complexes, Floats
from fhough.sfdb import thresholds
from fhough.sfdb.database import SLICES, Sfdb, Weights, median_of_present, sample_phases, window_rms
from fhough.sfdb.steps import best_steps

_SUB_BAND, _LEAST_BINS = 4.0, 1024  # Hz; and bins, for short FFTs
_MARGIN = 1 / 8  # of a sub-band, on each side: it is measured too, and its outer half is tapered
_SAMPLES = 4  # in a moment, the shortest time with a weight of its own: 0.8 s in a whole sub-band
_BATCH_CELLS = 2**17  # small enough for the processor's cache


def with_margins(band: tuple[float, float]) -> tuple[float, float]:
    """The frequencies (Hz) that help to weigh a band."""
    return max(band[0] - _MARGIN * _SUB_BAND, band[0] / 2), band[1] + _MARGIN * _SUB_BAND


def _ramp(n: int) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * sample_phases(n)) ** 2, np.float32)


@functools.lru_cache(maxsize=2)
def _interpolation(groups: int, n: int) -> Floats:
    """The matrix (groups, n) that draws straight lines between the middles of equal groups."""
    rows = [np.interp(sample_phases(n), sample_phases(groups), each) for each in np.eye(groups)]
    return np.array(rows, np.float32)


def _ranked(ordered: Floats, places: Floats) -> Floats:
    """One value (..., 1) from each sorted row."""
    return np.take_along_axis(ordered, places.astype(int).clip(max=ordered.shape[-1] - 1), -1)


def _floor(bins: Complexes, group: int) -> Floats:
    """The noise's rms (n, n_bins), so smooth that dividing by it hardly lengthens a burst."""
    groups = max(bins.shape[1] // group, 1)
    group = bins.shape[1] // groups
    sample = bins[:, : groups * group].reshape(len(bins), groups, group)[..., :: group // 128 + 1]
    rms = median_of_present(np.abs(sample)) / np.float32(math.sqrt(math.log(2)))
    rms = np.where(rms > 0, rms, rms.max(axis=1, keepdims=True)).clip(1e-35)
    return np.asarray(np.exp(np.log(rms) @ _interpolation(groups, bins.shape[1])))


def _good_level(level: Floats, envelope: Floats, hidden: Floats) -> Floats:
    """The noise (n, 1) of each row's better moments, the `GOOD` quantile of those that are live.

    No moment weighs more than that, since one that only looks quiet would take over the FFT. A
    share (n, 1) of the moments is known to be gaps, which the segments do not show.
    """
    step = level.shape[1] // 256 + 1
    live = envelope[:, ::step] > thresholds.LEAST_ENVELOPE
    ordered = np.sort(np.where(live, level[:, ::step], np.inf))
    count = np.count_nonzero(live, axis=1, keepdims=True)
    usual = _ranked(ordered, count * (1 + hidden) / 2)
    doubtful = np.sum(ordered < thresholds.MAYBE_DEAD * usual, axis=1, keepdims=True)
    return _ranked(ordered, doubtful + (count - doubtful) * thresholds.GOOD)


def _weights(
    series: Complexes, envelope: Floats, hidden: Floats, independent: Floats
) -> tuple[Floats, Floats]:
    """Each moment's weight (n, n_moments), up to 1, and the share of a star that it lets through.

    `envelope` is what window and gaps leave of the noise's power. A moment of each row is worth so
    many `independent` (n, 1) samples.
    """
    parts = series.view(np.float32).reshape(*envelope.shape, -1)
    power = np.einsum("ijk,ijk->ij", parts, parts)
    power, count = best_steps(power * independent, envelope * independent)
    level = (power + np.float32(1e-20)) / (count + np.float32(1e-6))
    weight = np.minimum(_good_level(level, envelope, hidden) / level, 1)
    # A level from n samples follows the star too, and so takes 1 / n of it away.
    return weight, weight * (1 - (weight < 1) / np.maximum(count, 1))


def _weigh_sub_bands(
    bins: Complexes, taper: Floats, envelope: Floats, hidden: Floats, group: int
) -> tuple[Complexes, Floats, Floats]:
    """Of rows of `bins`: what weighting adds to them, and their `Weights.gain` and `share`.

    Lines are kept out. They would hide the noise's changes, and a changing weight would spread them
    over their neighbours.
    """
    floor = _floor(bins, group)
    noise = bins * (1 / floor)
    power = np.square(noise.real) + np.square(noise.imag)
    taper = taper * ((power > 0) & (power < thresholds.LINE))
    noise *= taper
    squares, moments = np.square(taper), envelope.shape[1]
    independent = squares.sum(axis=1) ** 2 / np.einsum("ij,ij->i", squares, squares).clip(1e-9)
    series = scipy.fft.ifft(noise, moments * _SAMPLES, norm="ortho", overwrite_x=True)
    weight, passed = _weights(series, envelope, hidden, independent[:, None] / np.float32(moments))

    held = envelope + np.float32(1e-9)
    passed, whole = (x.reshape(len(x), SLICES, -1).sum(axis=2) for x in (passed * held, held))
    share = (passed.sum(axis=1) / whole.sum(axis=1))[:, None].clip(1e-3)
    series *= np.repeat(weight / share - 1, _SAMPLES, axis=1)
    added = scipy.fft.fft(series, norm="ortho", overwrite_x=True)[:, : bins.shape[1]]
    added *= floor * (power > 0)  # a bin of 0 has no data
    return added, passed / whole / share, share[:, 0]


def weigh(sfdb: Sfdb, band: tuple[float, float] = (0, 1e9)) -> Sfdb:
    """The FFTs with each moment weighed by its noise, unless they are already.

    Only the `band` (Hz) is kept. The bins beside it help to measure the noise.
    """
    if sfdb.weights is not None:
        return sfdb
    (n_fft, n_bins), (low, high) = sfdb.data.shape, band
    first = max(math.floor(low * sfdb.t_fft) - sfdb.first_bin, 0)
    end = min(math.ceil(high * sfdb.t_fft) + 1 - sfdb.first_bin, n_bins)
    usual = max(round(_SUB_BAND * sfdb.t_fft), _LEAST_BINS)
    count = max(round((end - first) / usual), 1)
    width, group = -(-(end - first) // count), round(_MARGIN * usual / 2)
    margin = 2 * group if count > 1 else min(2 * group, max(first, n_bins - end))

    # Sub-bands of one size, with their margins. A sharp end would make a short burst ring.
    below, above = min(margin, first), min(count * width + margin, n_bins - first)
    padding = (margin - below, count * width + margin - above)
    held = np.ones(below + above, np.float32)
    for side, spare in ((held, below), (held[::-1], above - (end - first))):
        side[: min(spare, group)] = _ramp(min(spare, group))

    def sub_bands(values: Array) -> Array:
        padded = np.pad(values, ((0, 0), padding))
        return np.lib.stride_tricks.sliding_window_view(padded, width + 2 * margin, 1)[:, ::width]

    tapers = sub_bands(held[None])[0].copy()
    if count > 1:
        tapers[1:, :group] *= _ramp(group)
        tapers[:-1, -group:] *= _ramp(group)[::-1]
    moments = SLICES * scipy.fft.next_fast_len(-(-tapers.shape[1] // (SLICES * _SAMPLES)), True)

    data = np.empty((n_fft, count, width), np.complex64)
    gain, share = np.empty((n_fft, count, SLICES), np.float16), np.empty((n_fft, count), np.float32)
    batch, core = max(_BATCH_CELLS // tapers.shape[1], 1), np.s_[:, margin : margin + width]
    height = max(batch // count, 1)
    for row in range(0, n_fft, height):
        part = sfdb.rows(slice(row, row + height))
        pieces = sub_bands(part.data[:, first - below : first + above])
        envelope = part.envelope(moments)
        listed = envelope.mean(axis=1).clip(1e-9) / window_rms(sfdb.tukey) ** 2
        hidden = (1 - part.live / listed).clip(0)[:, None]
        places = np.indices(pieces.shape[:2]).reshape(2, -1)
        for i, k in np.array_split(places, -(-places.shape[1] // batch), axis=1):
            bins = pieces[i, k].astype(np.complex64, copy=False)
            added, gain[row + i, k], share[row + i, k] = _weigh_sub_bands(
                bins, tapers[k], envelope[i], hidden[i], group
            )
            data[row + i, k] = bins[core] + added[core]
    first_bin = sfdb.first_bin + first
    return replace(
        sfdb,
        first_bin=first_bin,
        data=data.reshape(n_fft, count * width)[:, : end - first],
        weights=Weights(first_bin + width * np.arange(1, count), gain, share),
    )
