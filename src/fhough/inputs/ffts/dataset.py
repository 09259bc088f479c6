"""A band of a dataset of stored FFTs (SFT or SFDB09), whose files may be split in any way."""

import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhough.arrays import Complexes, Floats
from fhough.errors import InputError
from fhough.inputs.ffts import windows
from fhough.inputs.ffts.checksums import check_sums
from fhough.inputs.ffts.headers import Header, headers, outline
from fhough.inputs.scale import check_scale
from fhough.inputs.survey import guess_format
from fhough.sfdb.database import Sfdb, concatenate
from fhough.sfdb.segments import coverage, intersection, union
from fhough.sfdb.thresholds import MIN_LIVE
from fhough.sfdb.timeseries import interlace, recoverable

_BATCH_CELLS = 2**22


class _Stored(NamedTuple):
    path: str
    offset: int
    header: Header
    bins: range  # those wanted that it holds


def _catalogue(
    paths: Sequence[str], form: str, low: float, high: float, verified: Container[str]
) -> list[list[_Stored]]:
    """For each time in order, the stored FFTs that together hold its band."""
    by_time: dict[float, list[_Stored]] = defaultdict(list)
    first: _Stored | None = None
    for path in paths:
        ffts = list(headers(path, form))
        for offset, header in ffts:
            begin = max(math.floor(low * header.t_fft), header.first_bin)
            end = min(math.ceil(high * header.t_fft) + 1, header.first_bin + header.n_bins)
            stored = _Stored(path, offset, header, range(begin, end))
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
        if form == "sft" and stored.bins and path not in verified:
            check_sums(path, ffts)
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


def _tukey(pieces: list[_Stored], unstated: float) -> float:
    """The window of one time's FFTs."""
    found = [unstated if piece.header.tukey is None else piece.header.tukey for piece in pieces]
    if windows.differ(found):
        raise InputError(
            f"{pieces[-1].path}: it and {pieces[0].path} hold GPS {pieces[0].header.start:.0f} "
            f"with the windows {windows.window_names(found)}; give files of one window"
        )
    return found[0]


def _read_bins(batch: list[list[_Stored]], bins: range) -> Complexes:
    data = np.zeros((len(batch), len(bins)), np.complex64)
    by_file: dict[str, list[tuple[int, _Stored]]] = defaultdict(list)
    for row, pieces in enumerate(batch):
        for piece in pieces:
            by_file[piece.path].append((row, piece))
    for path, entries in by_file.items():
        with Path(path).open("rb") as stream, np.errstate(all="ignore"):
            for row, (_, offset, header, held) in entries:
                first, end = max(held.start, bins.start), min(held.stop, bins.stop)
                if first >= end:
                    continue
                stream.seek(offset + header.size - 8 * (header.first_bin + header.n_bins - first))
                values = np.frombuffer(stream.read(8 * (end - first)), f"{header.order}c8")
                place = data[row, first - bins.start : end - bins.start]
                place[:] = values * header.scale
                if not np.isfinite(place).all():
                    raise InputError(
                        f"{path}: is corrupt (it holds NaN or infinity); fetch it again"
                    )
    return data


def _check_needed(catalogue: list[list[_Stored]], needed: tuple[float, float]) -> None:
    for pieces in catalogue:
        header = pieces[0].header
        low, high = pieces[0].bins.start, max(piece.bins.stop for piece in pieces)
        if low / header.t_fft > needed[0] or high / header.t_fft < needed[1]:
            raise InputError(
                f"{pieces[0].path}: at GPS {header.start:.0f} the files do not cover "
                f"{needed[0]:.4f} to {needed[1]:.4f} Hz; add the missing file or leave this one out"
            )


def fft_parts(
    paths: Sequence[str],
    form: str,
    band: tuple[float, float],
    wanted: Floats | None = None,
    needed: tuple[float, float] | None = None,
    *,
    unstated: float = 0.0,
    anew: int | None = None,
    zeros: bool = False,
    verified: Container[str] = (),
) -> Iterator[Sfdb]:
    """What the files hold of `band` (Hz), one stretch of time after another.

    FFTs are left out if they are empty or have data outside the `wanted` segments (GPS s). Every
    time must have the `needed` frequencies. `unstated` is the window, as `Sfdb.tukey`, of SFTs that
    state none. FFTs are interlaced `anew` at that length (s), or at their own if windows differ.
    With `zeros`, empty ones that are not interlaced stay, for the peakmap to list. SFT files are
    read through for their checksums, unless their paths are among the `verified`.
    """
    catalogue = _catalogue(paths, form, *band, verified)
    if not catalogue:
        raise InputError(f"{paths[0]}: holds nothing from {band[0]:g} to {band[1]:g} Hz")
    if needed:
        _check_needed(catalogue, needed)
    bins, head = _common_bins(catalogue), catalogue[0][0].header
    start, live, tukey = np.array(
        [(p[0].header.start, p[0].header.live, _tukey(p, unstated)) for p in catalogue]
    ).T
    kept = live >= MIN_LIVE
    if wanted is not None:
        kept &= coverage(wanted, start + head.t_fft / 2, head.t_fft) > live - 1e-3
    mixed = windows.differ(tukey[kept].tolist())
    spans = np.column_stack([start, start + head.t_fft])
    if mixed:
        # The new FFTs must know as gaps the times that the old windows have taken away.
        spans = recoverable(start, head.t_fft, tukey)
        if head.t_fft % 1:
            raise InputError(
                f"{paths[0]}: FFTs of {head.t_fft:g} s with the windows "
                f"{windows.window_names(tukey)} cannot be made anew; give files of one window"
            )
    elif kept.any():
        tukey[:] = tukey[kept][0]
    segments = union(spans[kept]) if wanted is None else intersection(spans[kept], wanted)
    height = max(_BATCH_CELLS // len(bins), 1)
    cuts = {*range(0, len(start), height), *(np.flatnonzero(np.diff(tukey)) + 1), len(start)}

    def parts() -> Iterator[Sfdb]:
        for rows in itertools.starmap(slice, itertools.pairwise(sorted(cuts))):
            if kept[rows].any():
                data, window = _read_bins(catalogue[rows], bins), float(tukey[rows.start])
                if needed:  # a search; `fhough inspect` shows any file
                    last = {pieces[0].path: k for k, pieces in enumerate(catalogue[rows])}
                    for path, k in last.items():
                        check_scale(path, data[k])
                part = Sfdb(
                    head.detector,
                    head.t_fft,
                    bins.start,
                    start[rows],
                    data,
                    live[rows],
                    window,
                    segments,
                )
                yield part.rows(kept[rows] & (data.any(axis=1) | (zeros and not (anew or mixed))))

    yield from interlace(parts(), anew or round(head.t_fft)) if anew or mixed else parts()


def read_ffts(paths: Iterable[str | Path] | str | Path, low: float, high: float) -> Sfdb:
    """One detector's SFT or SFDB09 file or files, from `low` to `high` Hz."""
    names = [str(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    if not names:
        raise InputError("no files were given")
    form = "sfdb09" if guess_format(names[0]) == "sfdb09" else "sft"
    sfdb = concatenate(fft_parts(names, form, (low, high)))
    if outline(names[0], form)[0].tukey is None and not sfdb.tukey:
        overlapping = windows.overlaps(sfdb.start, sfdb.t_fft)
        if overlapping and windows.is_ambiguous(overlapping, len(sfdb.start)):
            remedy = "they are taken as rectangular unless you replace the result's `tukey`"
            warnings.warn(f"{names[0]}: the SFTs {windows.AMBIGUOUS}; {remedy}", stacklevel=2)
    return sfdb
