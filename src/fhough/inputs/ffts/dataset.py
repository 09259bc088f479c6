"""A band of a dataset of stored FFTs (SFT or SFDB09), whose files may be split in any way."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.ffts import sfdb09, sft
from fhough.inputs.ffts.headers import Header, headers
from fhough.inputs.survey import guess_format
from fhough.sfdb.database import MIN_LIVE, Sfdb, concatenate
from fhough.sfdb.segments import coverage, intersection, union

_BATCH_CELLS = 2**22


class _Stored(NamedTuple):
    path: str
    number: int  # within its file
    offset: int
    header: Header
    bins: range  # those wanted that it holds


def _catalogue(paths: Sequence[str], form: str, low: float, high: float) -> list[list[_Stored]]:
    """For each time in order, the stored FFTs that together hold its band."""
    by_time: dict[float, list[_Stored]] = defaultdict(list)
    first: _Stored | None = None
    for path in paths:
        for number, (offset, header) in enumerate(headers(path, form)):
            begin = max(math.floor(low * header.t_fft), header.first_bin)
            end = min(math.ceil(high * header.t_fft) + 1, header.first_bin + header.n_bins)
            stored = _Stored(path, number, offset, header, range(begin, end))
            first = first or stored
            if (header.detector, header.t_fft) != (first.header.detector, first.header.t_fft):
                raise InputError(
                    f"{path}: has {header.t_fft:g} s FFTs of {header.detector}, but {first.path} "
                    f"has {first.header.t_fft:g} s FFTs of {first.header.detector}; "
                    "make two datasets"
                )
            twin = next((s for s in by_time[header.start] if _nested(s.header, header)), None)
            if twin:
                raise InputError(
                    f"{path}: holds GPS {header.start:.0f} again, after {twin.path}; "
                    "give each time once"
                )
            if stored.bins:
                by_time[header.start].append(stored)
    return [sorted(by_time[t], key=lambda s: s.bins.start) for t in sorted(by_time) if by_time[t]]


def _nested(first: Header, second: Header) -> bool:
    """Whether one band lies within the other. Files split by frequency may overlap a little."""
    ends = (first.first_bin + first.n_bins) - (second.first_bin + second.n_bins)
    return (first.first_bin - second.first_bin) * ends <= 0


def _common_bins(catalogue: list[list[_Stored]]) -> range:
    for pieces in catalogue:
        for left, right in itertools.pairwise(pieces):
            if left.bins.stop < right.bins.start:
                raise InputError(
                    f"{right.path}: no file fills the frequencies between it and {left.path} "
                    f"at GPS {right.header.start:.0f}; add the missing one"
                )
    begin = max(pieces[0].bins.start for pieces in catalogue)
    return range(begin, min(max(piece.bins.stop for piece in pieces) for pieces in catalogue))


def _read_batch(batch: list[list[_Stored]], form: str, bins: range, segments: Floats) -> Sfdb:
    header = batch[0][0].header
    data, live = np.zeros((len(batch), len(bins)), np.complex64), np.ones(len(batch))
    by_file: dict[str, list[tuple[int, _Stored]]] = defaultdict(list)
    for row, pieces in enumerate(batch):
        for piece in pieces:
            by_file[piece.path].append((row, piece))
    tukey = 0.0
    for path, entries in by_file.items():
        rows, stored = zip(*entries, strict=True)
        ours = range(max(stored[0].bins.start, bins.start), min(stored[0].bins.stop, bins.stop))
        if not ours:
            continue
        if form == "sft":
            block = sft.read_block(path, [s.number for s in stored], ours, header.t_fft)
        else:
            block = sfdb09.read_block(path, [(s.offset, s.header) for s in stored], ours)
        if not np.isfinite(block.data).all():
            raise InputError(f"{path}: is corrupt (it holds NaN or infinity); fetch it again")
        data[list(rows), ours.start - bins.start : ours.stop - bins.start] = block.data
        live[list(rows)], tukey = block.live, block.tukey
    start = np.array([pieces[0].header.start for pieces in batch])
    return Sfdb(header.detector, header.t_fft, bins.start, start, data, live, tukey, segments)


def fft_parts(
    paths: Sequence[str],
    form: str,
    band: tuple[float, float],
    wanted: Floats | None = None,
    needed: tuple[float, float] | None = None,
) -> Iterator[Sfdb]:
    """What the files hold of `band` (Hz), one stretch of time after another.

    FFTs are left out if they are empty or have data outside the `wanted` segments (GPS s). Every
    time must have the `needed` frequencies.
    """
    catalogue = _catalogue(paths, form, *band)
    if not catalogue:
        raise InputError(f"{paths[0]}: holds nothing from {band[0]:g} to {band[1]:g} Hz")
    t_fft = catalogue[0][0].header.t_fft
    for pieces in catalogue if needed else ():
        low, high = pieces[0].bins.start / t_fft, max(p.bins.stop for p in pieces) / t_fft
        if needed and (low > needed[0] or high < needed[1]):
            raise InputError(
                f"{pieces[0].path}: at GPS {pieces[0].header.start:.0f} the files do not cover "
                f"{needed[0]:.4f} to {needed[1]:.4f} Hz; add the missing file or leave this one out"
            )
    bins = _common_bins(catalogue)
    start, live = np.array([(p[0].header.start, p[0].header.live) for p in catalogue]).T
    kept = live >= MIN_LIVE
    if wanted is not None:
        kept &= coverage(wanted, start + t_fft / 2, t_fft) > live - 1e-3
    segments = union(np.column_stack([start, start + t_fft])[kept])
    segments = segments if wanted is None else intersection(segments, wanted)
    height = max(_BATCH_CELLS // len(bins), 1)
    for row in range(0, len(catalogue), height):
        if kept[row : row + height].any():
            part = _read_batch(catalogue[row : row + height], form, bins, segments)
            yield part.rows(kept[row : row + height] & part.data.any(axis=1))


def read_ffts(paths: Iterable[str | Path] | str | Path, low: float, high: float) -> Sfdb:
    """One detector's SFT or SFDB09 file or files, from `low` to `high` Hz."""
    names = [str(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    if not names:
        raise InputError("no files were given")
    form = "sfdb09" if guess_format(names[0]) == "sfdb09" else "sft"
    return concatenate(fft_parts(names, form, (low, high)))
