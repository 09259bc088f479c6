"""A peakmap in brief: its noise, and what its vetoes removed and why."""

from dataclasses import replace

import numpy as np

from fhough.arrays import Array, Floats
from fhough.peakmap.histogram import histogram, significance
from fhough.peakmap.peakmap import AUTOMATIC, SHORT_BINS, Cause, Peakmap
from fhough.peakmap.votes import MISSING, Votes, calibrate

REMOVED = np.dtype([("cause", "u1"), ("band", "f8", 2), ("time", "f8", 2), ("unlisted", "?")])
"""A vetoed range in Hz and GPS s. `unlisted` marks a line that the user's lists do not have."""

_PERIODS = 96  # into which the run is cut for pictures


def removed(peakmap: Peakmap, lines: Floats) -> Array:
    """The vetoes as `REMOVED`. Those that touch each other, as an injection's do, are joined."""
    vetoes = peakmap.vetoes
    if not len(vetoes):
        return np.empty(0, REMOVED)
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
    return table


def _gross_picture(votes: Votes, interval: tuple[float, float]) -> tuple[Floats, Floats]:
    """The largest significance of the gross histogram in each period, and its frequencies."""
    peakmap = votes.peakmap
    gross = histogram(votes).gross(peakmap.t_fft)
    values = np.where(gross.variance > 0, significance(gross.excess, gross.variance), np.nan)
    share = (peakmap.times[[gross.rows[:-1], gross.rows[1:] - 1]] - interval[0]) / np.ptp(interval)
    first, last = np.clip(share * _PERIODS, 0, _PERIODS - 1).astype(int)
    picture = np.full((_PERIODS, values.shape[1]), np.nan, np.float16)
    for row, early, late in zip(values, first, last, strict=True):
        picture[early : late + 1] = np.fmax(picture[early : late + 1], row)
    return picture, (gross.bins[1:] + gross.bins[:-1] - 1) / 2 / peakmap.t_fft


def usable_share(votes: Votes, band: tuple[float, float]) -> float:
    """The share of a band's cells that have data and are not vetoed."""
    first, last = np.clip(votes.cell_of(np.array(band)), 0, votes.cells.shape[1] - 1)
    rows = slice(None, None, len(votes.cells) // 2000 + 1)
    present = (votes.cells[rows, first : last + 1] != MISSING) & (votes.sensitivity[rows, None] > 0)
    return float(present.mean())


def overview(
    peakmap: Peakmap, band: tuple[float, float], interval: tuple[float, float], lines: Floats
) -> dict[str, Array]:
    """Small arrays that describe `band` (Hz) of a dataset that spans `interval` (GPS s)."""
    whole = replace(peakmap, vetoes=peakmap.vetoes[peakmap.vetoes["cause"] == Cause.NO_DATA])
    before, frequencies = _gross_picture(calibrate(whole), interval)
    after, _ = _gross_picture(calibrate(peakmap), interval)
    inside = np.abs(frequencies - np.mean(band)) <= np.ptp(band) / 2 + 0.005
    ours = peakmap.between(*band)
    centres = (ours.first_bin // SHORT_BINS + np.arange(ours.noise.shape[1]) + 0.5) * SHORT_BINS
    peaks = np.count_nonzero(ours.values) if ours.statistic == "peaks" else ours.values.size
    return {
        "frequencies": frequencies[inside],
        "before": before[:, inside],
        "after": after[:, inside],
        "asd": np.column_stack(
            [np.clip(centres / ours.t_fft, *band), np.sqrt(np.median(ours.noise, axis=0))]
        ),
        "removed": removed(peakmap, lines),
        "votes": np.array(peaks),
        "live": np.array(peakmap.live_time),
    }
