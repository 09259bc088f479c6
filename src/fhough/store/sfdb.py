"""The SFDB in HDF5. It is chunked in time and frequency, so a band is read without the rest."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.sfdb.database import SLICES, Sfdb, Weights, concatenate
from fhough.sfdb.glitches import EVENT
from fhough.sfdb.segments import coverage, difference, union
from fhough.store import hdf5
from fhough.store.product import Product, as_product
from fhough.store.rounding import GROUP, Rounded, restored, rounded

_CHUNK_ROWS, _CHUNK_GROUPS = 16, 8
_BUFFER_CELLS = 2**25  # held while a row of chunks fills
_BATCH_CELLS, _ROUNDED_CELLS = 2**22, 2**18
_WEIGHTS = ("gain", "share")


def _append(dataset: h5py.Dataset, parts: Sequence[Array]) -> None:
    done, rows = len(dataset), np.concatenate(parts)
    dataset.resize(done + len(rows), axis=0)
    dataset[done:] = rows.reshape(len(rows), *dataset.shape[1:])


class _Writer:
    """Appends FFTs to a file, a row of chunks at a time."""

    def __init__(self, file: h5py.File, first: Sfdb, most: int) -> None:
        n_bins, self._first_bin = first.data.shape[1], first.first_bin
        file.attrs.update({name: getattr(first, name) for name in hdf5.FFT_FIELDS}, n_bins=n_bins)
        groups = (first.first_bin + n_bins - 1) // GROUP - first.first_bin // GROUP + 1
        self._height = int(np.clip(_BUFFER_CELLS // n_bins, 1, _CHUNK_ROWS))
        if most:  # the last row of chunks takes its whole room, however few FFTs it holds
            self._height = math.ceil(most / math.ceil(most / self._height))
        self._batch = max(_ROUNDED_CELLS // n_bins, 1)
        self._held: list[Rounded] = []

        def growing(name: str, dtype: Any, row: Sequence[int], **options: Any) -> h5py.Dataset:
            return file.create_dataset(name, (0, *row), dtype, maxshape=(None, *row), **options)

        def grouped(
            name: str, dtype: str, size: int, chunk: tuple[int, int], **options: Any
        ) -> h5py.Dataset:
            chunks = chunk[0], min(chunk[1], groups) * size
            return growing(name, dtype, [groups * size], chunks=chunks, fletcher32=True, **options)

        self._parts = grouped("parts", "i1", 2 * GROUP, (self._height, _CHUNK_GROUPS))
        self._steps = grouped("steps", "f4", 1, (self._height, 16 * _CHUNK_GROUPS))
        # Chunks that are never written take no room.
        sparse = min(self._batch, self._height), _CHUNK_GROUPS
        self._rest = grouped("rest", "c8", GROUP, sparse, compression="gzip")
        if first.weights:
            file["weights/edges"] = first.weights.edges
            for name in _WEIGHTS:
                like = getattr(first.weights, name)
                chunks = 4 * self._height, min(like.shape[1], 4), *like.shape[2:]
                growing(
                    f"weights/{name}", like.dtype, like.shape[1:], chunks=chunks, compression="gzip"
                )
        self._file = file
        self._weights: list[Weights] = []

    def add(self, part: Sfdb) -> None:
        """Some more FFTs."""
        data = part.data
        self._weights += [part.weights] if part.weights else []
        for first in range(0, len(data), self._batch):
            stored = rounded(data[first : first + self._batch], self._first_bin)
            self._held.append(stored._replace(rest=None))
            done, width = len(self._rest), self._rest.chunks[1]
            self._rest.resize(done + len(stored.steps), axis=0)
            if stored.rest is not None:
                loud = np.flatnonzero(np.signbit(stored.steps).any(axis=0))
                for column in np.unique(loud * GROUP // width) * width:
                    chunk = slice(column, column + width)
                    self._rest[done:, chunk] = stored.rest[:, chunk]
            if len(self._rest) - len(self._steps) >= self._height:
                self.flush()

    def flush(self) -> None:
        """Write what is held."""
        if self._held:
            _append(self._parts, [each.parts for each in self._held])
            _append(self._steps, [each.steps for each in self._held])
        for name in _WEIGHTS if self._weights else ():
            _append(self._file[f"weights/{name}"], [getattr(each, name) for each in self._weights])
        self._held.clear()
        self._weights.clear()


def _read_bins(file: h5py.File, rows: slice, first: int, end: int) -> Complexes:
    if "data" in file:  # format 1
        return np.asarray(file["data"][rows, first:end])
    before = int(file.attrs["first_bin"]) % GROUP
    low, high = (first + before) // GROUP, -(-(max(end, first) + before) // GROUP)
    steps, bins = file["steps"][rows, low:high], slice(low * GROUP, high * GROUP)
    parts = file["parts"][rows, 2 * bins.start : 2 * bins.stop].reshape(*steps.shape, 2 * GROUP)
    rest = file["rest"][rows, bins] if np.signbit(steps).any() else None
    columns = slice(first + before - bins.start, max(end, first) + before - bins.start)
    return np.ascontiguousarray(restored(Rounded(parts, steps, rest))[:, columns])


def _read_weights(file: h5py.File, rows: slice, first_bin: int, last_bin: int) -> Weights | None:
    """Those of the sub-bands from one absolute bin to another. Formats 1 and 2 have none."""
    if "weights" not in file:
        return None
    edges = file["weights/edges"][:]
    low, high = np.searchsorted(edges, [first_bin, last_bin], side="right")
    return Weights(edges[low:high], *(file[f"weights/{n}"][rows, low : high + 1] for n in _WEIGHTS))


class SfdbWriter:
    """Takes consecutive parts of a database as they come."""

    def __init__(self, file: h5py.File, most: int) -> None:
        self._file, self._most = file, most
        self._bins: _Writer | None = None
        self._start: list[Floats] = [np.empty(0)]
        self._live: list[Floats] = [np.empty(0)]
        self._segments: Floats = np.empty((0, 2))
        self.extras: dict[str, Array] = {}  # what else is to be stored; see `read_extra`

    def __len__(self) -> int:
        return sum(map(len, self._start))

    def add(self, part: Sfdb) -> None:
        """Some more FFTs."""
        self._bins = self._bins or _Writer(self._file, part, self._most)
        self._bins.add(part)
        self._start.append(part.start)
        self._live.append(part.live)
        self._segments = union(np.concatenate([self._segments, part.segments]))

    def finish(self) -> None:
        """Write what is held."""
        if self._bins:
            self._bins.flush()
        times = {"start": np.concatenate(self._start), "live": np.concatenate(self._live)}
        self._file.update(times | {"segments": self._segments} | self.extras)


@contextmanager
def writing_sfdb(file: Product | str | Path, most: int = 0) -> Iterator[SfdbWriter]:
    """A new file, which gets its name once it is whole. Knowing its `most` FFTs saves room."""
    with hdf5.writing(as_product(file), "sfdb") as out:
        yield (writer := SfdbWriter(out, most))
        writer.finish()


def write_sfdb(file: Product | str | Path, parts: Iterable[Sfdb]) -> int:
    """Store consecutive parts of a database as they come; return the number of FFTs."""
    with writing_sfdb(file) as writer:
        for part in parts:
            writer.add(part)
    return len(writer)


def read_extra(product: Product, name: str) -> Array | None:
    """What an SFDB from strain tells of that, if it does.

    `glitches` are the events that were removed, `injected` the times (n, 2) with hardware
    injections, GPS s, `usable` the strain's usable range, Hz, and `files` the names of its files.
    """
    with hdf5.reading(product, "sfdb") as file:
        return np.asarray(file[name]) if name in file else None


def read_glitches(product: Product) -> Array:
    """The events that were removed from the strain."""
    events = read_extra(product, "glitches")
    return np.empty(0, EVENT) if events is None else events


def injected_times(files: Sequence[Product]) -> Floats | None:
    """When (n, 2) some files have hardware injections, GPS s; None if no strain said."""
    said = [read_extra(file, "injected") for file in files]
    if all(each is None for each in said):
        return None
    pairs = zip(files, said, strict=True)
    return union(np.concatenate([SfdbFiles([f]).segments if s is None else s for f, s in pairs]))


class SfdbFiles:
    """One database, in one file or in several that follow each other in time."""

    def __init__(self, files: Iterable[Product | str | Path], wanted: Floats | None = None) -> None:
        """`parts` leaves out the FFTs that hold any time but the `wanted` (n, 2), GPS s."""
        self._files: list[tuple[Product, Sfdb, int]] = []  # with no data, and its number of bins
        for product in map(as_product, files):
            with hdf5.reading(product, "sfdb") as file:
                if len(file["start"]):
                    arrays = {name: file[name][:] for name in ("start", "live", "segments")}
                    empty = np.empty((len(file["start"]), 0), np.complex64)
                    head = Sfdb(**hdf5.attributes(file, hdf5.FFT_FIELDS), **arrays, data=empty)
                    n_bins = file["data"].shape[1] if "data" in file else file.attrs["n_bins"]
                    self._files.append((product, head, int(n_bins)))
        held = [np.empty((0, 2)), *(head.segments for _, head, _ in self._files)]
        self.segments: Floats = union(np.concatenate(held))
        self.start: Floats = np.concatenate([[], *(head.start for _, head, _ in self._files)])
        self._unwanted = None if wanted is None else difference(self.segments, wanted)
        self._gain_at = functools.lru_cache(2)(self._read_gain)

    def __len__(self) -> int:
        return len(self.start)

    @property
    def head(self) -> Sfdb:
        """The FFTs of its first file that has any, without their bins."""
        return self._files[0][1]

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies of its first and last bin, Hz; zeros if it has no FFTs."""
        if not self._files:
            return 0, 0
        _, head, n_bins = self._files[0]
        return head.first_bin / head.t_fft, (head.first_bin + n_bins - 1) / head.t_fft

    def parts(self, low: float = 0, high: float = 1e9) -> Iterator[Sfdb]:
        """The bins from `low` to `high` Hz, one stretch of time after another."""
        for product, head, n_bins in self._files:
            first = max(int(low * head.t_fft) - head.first_bin, 0)
            end = min(int(high * head.t_fft) + 2 - head.first_bin, n_bins)
            head = replace(head, first_bin=head.first_bin + first, segments=self.segments)
            height = max(_BATCH_CELLS // max(end - first, 1) // 16 * 16, 1)
            with hdf5.reading(product, "sfdb") as file:
                for row in range(0, len(head.start), height):
                    rows = slice(row, row + height)
                    data = _read_bins(file, rows, first, end)
                    last_bin = head.first_bin + max(end - first - 1, 0)
                    weights = _read_weights(file, rows, head.first_bin, last_bin)
                    part = replace(head.rows(rows), data=data, weights=weights)
                    if self._unwanted is not None and len(self._unwanted):
                        part = part.rows(coverage(self._unwanted, part.times, part.t_fft) == 0)
                    if len(part.start):
                        yield part

    def _read_gain(self, one_bin: int) -> Floats:
        """`Weights.gain` (n_fft, SLICES) at a bin."""
        found = []
        for product, head, _ in self._files:
            with hdf5.reading(product, "sfdb") as file:
                weights = _read_weights(file, slice(None), one_bin, one_bin)
            found.append(replace(head, weights=weights).gain(np.full(len(head.start), one_bin)))
        return np.concatenate(found)

    @functools.cached_property
    def _sub_bands(self) -> Ints:
        """The first bin of each, and 0 for the first. All files have the same."""
        with hdf5.reading(self._files[0][0], "sfdb") as file:
            return np.append(0, file["weights/edges"][:] if "weights" in file else np.empty(0, int))

    def gain(self, bins: Ints) -> Floats:
        """As `Sfdb.gain`."""
        first_bins = self._sub_bands[np.searchsorted(self._sub_bands[1:], bins, side="right")]
        gain = np.empty((len(bins), SLICES), np.float16)
        for first in np.unique(first_bins).tolist():
            gain[first_bins == first] = self._gain_at(first)[first_bins == first]
        return gain

    def strip(self, first_bins: Ints, n: int) -> Complexes:
        """As `Sfdb.strip`, reading only the chunks along the track."""
        strips, done = [], 0
        for product, head, n_bins in self._files:
            with hdf5.reading(product, "sfdb") as file:
                for row in range(0, len(head.start), 256):
                    part = head.rows(slice(row, row + 256))
                    ours = first_bins[done : done + len(part.start)]
                    first = int(np.clip(ours.min() - head.first_bin, 0, n_bins - 1))
                    end = int(np.clip(ours.max() - head.first_bin + n, first + 1, n_bins))
                    block = _read_bins(file, slice(row, row + 256), first, end)
                    part = replace(part, first_bin=head.first_bin + first, data=block)
                    strips.append(part.strip(ours, n))
                    done += len(ours)
        return np.concatenate(strips)


def read_sfdb(file: Product | str | Path, low: float = 0, high: float = 1e9) -> Sfdb:
    """A stored database, or its bins from `low` to `high` Hz."""
    return concatenate(SfdbFiles([file]).parts(low, high))
