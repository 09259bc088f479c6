"""From FFTs to a peakmap (Sec. V)."""

from collections.abc import Iterable

import numpy as np

from fhough.arrays import Array, Bools, Floats
from fhough.errors import InputError
from fhough.peakmap.equalisation import Equaliser
from fhough.peakmap.peakmap import Cause, Peakmap, rectangles
from fhough.peakmap.periodograms import Periodograms
from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import runs


def _empty_cells(power: Floats, notch: Bools, first: int, first_bin: int) -> list[Array]:
    """The vetoes of a period's notches, and of other bins that are 0."""
    vetoes = [rectangles((first, first + len(power)), runs(notch) + first_bin, Cause.NOTCH)]
    empty = (power == 0) & ~notch
    for i in np.flatnonzero(empty.any(axis=1)).tolist():
        bins = runs(empty[i]) + first_bin
        vetoes.append(rectangles((first + i, first + i + 1), bins, Cause.NO_DATA))
    return vetoes


def make_peakmap(
    sfdb: Sfdb | Iterable[Sfdb],
    statistic: str = "peaks",
    threshold: float = 2.5,
    noise_level: str = "two-way",
) -> Peakmap:
    """The peakmap of a database, given whole or as consecutive parts, with at least one FFT.

    `noise_level` is "two-way", or the paper's "ar". FFTs without weights are weighed first. Those
    that only look quiet are left out, and are listed in the map's `dropped`.
    """
    if noise_level not in ("two-way", "ar"):
        raise InputError(f"noise_level: {noise_level!r} is unknown; use 'two-way' or 'ar'")
    rule = VOTE_RULES[statistic]
    data = Periodograms([sfdb] if isinstance(sfdb, Sfdb) else sfdb, rule)
    equaliser, like = Equaliser(data, two_way=noise_level == "two-way"), data.last
    values = np.empty((len(data.start), like.data.shape[1] * rule.cells_per_bin), np.uint8)
    noise, vetoes = [], []
    for period, rows in enumerate(equaliser.rows):
        power = data.of(rows)
        vetoes += _empty_cells(power, equaliser.notches[period], rows.start, like.first_bin)
        level = equaliser.level(period, power)
        noise.append(equaliser.noise(period, level))
        votes = [rule.votes(ratio, threshold) for ratio in equaliser.ratios(period, power, level)]
        values[rows] = np.dstack(votes).reshape(len(rows), -1)
    return Peakmap(
        detector=like.detector,
        t_fft=like.t_fft,
        first_bin=like.first_bin,
        statistic=statistic,
        threshold=threshold,
        tukey=like.tukey,
        start=data.start,
        live=data.live,
        values=values,
        noise=np.concatenate(noise),
        vetoes=np.concatenate(vetoes),
        periods=equaliser.periods,
        detail=equaliser.detail(),
        dropped=data.dropped,
        weight=data.weight,
    )
