"""A peakmap in brief: its noise, and what its vetoes removed and why."""

from dataclasses import replace

import numpy as np
import scipy.ndimage

from fhough.arrays import Array, Floats, Ints
from fhough.peakmap import thresholds
from fhough.peakmap.histogram import GROSS_HERTZ, histogram, significance, weighted_sums
from fhough.peakmap.peakmap import AUTOMATIC, SHORT_BINS, Cause, Peakmap
from fhough.peakmap.votes import MISSING, Votes, calibrate
from fhough.sfdb.segments import union

REMOVED = np.dtype([("cause", "u1"), ("band", "f8", 2), ("time", "f8", 2), ("unlisted", "?")])
"""A vetoed range in Hz and GPS s. `unlisted` marks a line that the user's lists do not have."""

_SMOOTHED_BINS = 25
_PERIODS = 96  # into which the run is cut for pictures


def _dropped(peakmap: Peakmap) -> Array:
    """The times of the FFTs that were dropped, and of those that had a gate, as `REMOVED`."""
    band = (peakmap.first_bin + np.array([0, peakmap.n_bins]) - 0.5) / peakmap.t_fft
    times = peakmap.dropped["start"][:, None] + np.array([0, peakmap.t_fft])
    dead = peakmap.dropped["left"] == 0
    rows = [
        (cause, band, time, False)
        for cause, chosen in ((Cause.DEAD_STRETCH, dead), (Cause.GATE, ~dead))
        for time in union(times[chosen])
    ]
    return np.array(rows, REMOVED)


def quiet_data_notes(peakmap: Peakmap) -> list[str]:
    """A line of the log for each range of the data that only looked quiet."""
    table = removed(peakmap, np.empty((0, 2))).tolist()
    words = {
        Cause.DEAD_STRETCH: "dropped dead FFTs at GPS {2:.0f} to {3:.0f}",
        Cause.GATE: "weighed down FFTs with a gate at GPS {2:.0f} to {3:.0f}",
        Cause.NOTCH: "dropped notched bins at {0:.4f} to {1:.4f} Hz, GPS {2:.0f} to {3:.0f}",
    }
    return [words[why].format(*band, *time) for why, band, time, _ in table if why in words]


def removed(peakmap: Peakmap, lines: Floats) -> Array:
    """The vetoes and dropped FFTs as `REMOVED`, joined where they touch, as an injection's do."""
    vetoes = peakmap.vetoes.copy()
    if not len(vetoes):
        return _dropped(peakmap)
    # Each notch through its periods, rather than each period's notches.
    pieces = vetoes[notches := vetoes["cause"] == Cause.NOTCH]
    whole = np.searchsorted(union(pieces["bins"])[:, 0], pieces["bins"][:, 0], side="right")
    vetoes[notches] = pieces[np.argsort(whole, kind="stable")]
    rows, bins = vetoes["rows"], vetoes["bins"]
    follows = (vetoes["cause"][1:] == vetoes["cause"][:-1]) & (rows[1:, 0] == rows[:-1, 1])
    follows &= (bins[1:, 0] <= bins[:-1, 1]) & (bins[1:, 1] >= bins[:-1, 0])
    first = np.flatnonzero(np.append(True, ~follows))

    def bounds(pairs: Array) -> tuple[Array, Array]:
        return np.minimum.reduceat(pairs[:, 0], first), np.maximum.reduceat(pairs[:, 1], first)

    table = np.empty(len(first), REMOVED)
    table["cause"] = vetoes["cause"][first]
    table["band"] = (np.column_stack(bounds(bins)) - 0.5) / peakmap.t_fft
    early, late = bounds(rows)
    table["time"] = np.column_stack([peakmap.start[early], peakmap.start[late - 1] + peakmap.t_fft])
    low, high = table["band"].T[:, :, None]
    listed = np.any((lines[:, 0] <= high) & (lines[:, 1] >= low), axis=1)
    table["unlisted"] = np.isin(table["cause"], AUTOMATIC) & ~listed
    return np.concatenate([table, _dropped(peakmap)])


def _gross_picture(votes: Votes, interval: tuple[float, float]) -> tuple[Floats, Ints]:
    """The largest significance of the gross histogram in each period, and its `bins`."""
    peakmap = votes.peakmap
    gross = histogram(votes).gross(peakmap.t_fft)
    values = np.where(gross.variance > 0, significance(gross.excess, gross.variance), np.nan)
    share = (peakmap.times[[gross.rows[:-1], gross.rows[1:] - 1]] - interval[0]) / np.ptp(interval)
    first, last = np.clip(share * _PERIODS, 0, _PERIODS - 1).astype(int)
    picture = np.full((_PERIODS, values.shape[1]), np.nan, np.float16)
    for row, early, late in zip(values, first, last, strict=True):
        picture[early : late + 1] = np.fmax(picture[early : late + 1], row)
    return picture, gross.bins


def usable_share(votes: Votes, band: tuple[float, float]) -> float:
    """The share of a band's cells that have data, and are neither dead nor vetoed."""
    first, last = np.clip(votes.cell_of(np.array(band)), 0, votes.cells.shape[1] - 1)
    rows = slice(None, None, len(votes.cells) // 2000 + 1)
    present = (votes.cells[rows, first : last + 1] != MISSING) & (votes.sensitivity[rows, None] > 0)
    return float(present.mean()) * (1 - votes.peakmap.dead_share)


def noise_ratio(votes: Votes) -> Floats:
    """The mean critical ratio of noise (n_bins,): each bin's, under a running median.

    It is 0 where the noise level is right. Where it is negative, a signal must make that up.
    """
    if not votes.usable:
        return np.zeros(votes.peakmap.n_bins)
    weights = votes.sensitivity / votes.sensitivity.max()
    excess, variance = weighted_sums(votes, weights, np.array([0, len(weights)]))[:, 0]
    spread = np.sqrt(variance / (weights**2 @ votes.variance)) * votes.deviation(weights)
    ratio = np.divide(excess, spread, out=np.zeros(len(excess)), where=spread > 0)
    return np.asarray(scipy.ndimage.median_filter(ratio, _SMOOTHED_BINS, mode="mirror"))


def blind_share(votes: Votes, band: tuple[float, float]) -> float:
    """The share of a band in which the mean critical ratio of noise is below `BLIND`."""
    first, last = np.clip(votes.cell_of(np.array(band)), 0, None) // votes.peakmap.cells_per_bin
    ratio = noise_ratio(votes)[first : last + 1]
    return float(np.mean(ratio < thresholds.BLIND)) if len(ratio) else 0.0


def overview(
    peakmap: Peakmap, band: tuple[float, float], interval: tuple[float, float], lines: Floats
) -> dict[str, Array]:
    """Small arrays that describe `band` (Hz) of a dataset that spans `interval` (GPS s)."""
    empty = peakmap.vetoes[np.isin(peakmap.vetoes["cause"], (Cause.NO_DATA, Cause.NOTCH))]
    before, edges = _gross_picture(calibrate(replace(peakmap, vetoes=empty)), interval)
    votes = calibrate(peakmap)
    after, _ = _gross_picture(votes, interval)
    frequencies, ratio = (edges[1:] + edges[:-1] - 1) / 2 / peakmap.t_fft, noise_ratio(votes)
    extremes = [f.reduceat(ratio, edges[:-1] - edges[0]) for f in (np.minimum, np.maximum)]
    inside = np.abs(frequencies - np.mean(band)) <= (np.ptp(band) + GROSS_HERTZ) / 2
    ours = peakmap.between(*band)
    centres = (ours.first_bin // SHORT_BINS + np.arange(ours.noise.shape[1]) + 0.5) * SHORT_BINS
    asd = np.sqrt(np.median(ours.noise, axis=0))
    return {
        "frequencies": frequencies[inside],
        "before": before[:, inside],
        "after": after[:, inside],
        "noise_ratio": np.array(extremes)[:, inside],
        "asd": np.column_stack([np.clip(centres / ours.t_fft, *band), asd]),
        "removed": removed(peakmap, lines),
        "votes": np.array(np.count_nonzero(ours.values) if ours.rule.sparse else ours.values.size),
        "live": np.array(peakmap.live_time),
    }
