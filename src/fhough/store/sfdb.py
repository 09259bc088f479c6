"""The SFDB in HDF5. It is chunked in time and frequency, so a band is read without the rest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.sfdb.database import Sfdb, concatenate
from fhough.sfdb.glitches import EVENT
from fhough.sfdb.segments import union
from fhough.store import hdf5
from fhough.store.product import Product, as_product

_CHUNK_CELLS, _CHUNK_BINS = 4096, 256
_BUFFER_CELLS = 2**24  # held while a row of chunks fills
_BATCH_CELLS = 2**22
_FIELDS = ("detector", "t_fft", "first_bin", "tukey")


def write_sfdb(
    file: Product | str | Path, parts: Iterable[Sfdb], glitches: Sequence[Array] = ()
) -> int:
    """Store consecutive parts of a database as they come; return the number of FFTs.

    `glitches` is read when the parts have ended, so it may be filled as they are made.
    """
    start: list[Floats] = [np.empty(0)]
    live: list[Floats] = [np.empty(0)]
    segments: Floats = np.empty((0, 2))
    held: list[Complexes] = []
    with hdf5.writing(as_product(file), "sfdb") as out:

        def flush() -> None:
            for rows in held if len(held) == 1 else [np.concatenate(held)]:
                data.resize(len(data) + len(rows), axis=0)
                data[len(data) - len(rows) :] = rows
            held.clear()

        for part in parts:
            if "data" not in out:
                n_bins = part.data.shape[1]
                height = int(np.clip(_BUFFER_CELLS // n_bins, 1, _CHUNK_CELLS // _CHUNK_BINS))
                out.attrs.update({name: getattr(part, name) for name in _FIELDS})
                chunks = (height, min(_CHUNK_BINS, n_bins))
                data = out.create_dataset(
                    "data",
                    (0, n_bins),
                    "c8",
                    maxshape=(None, n_bins),
                    chunks=chunks,
                    fletcher32=True,
                )
            start.append(part.start)
            live.append(part.live)
            segments = union(np.concatenate([segments, part.segments]))
            held.append(part.data)
            if sum(map(len, held)) >= height:
                flush()
        if sum(map(len, held)):
            flush()
        out["start"], out["live"] = np.concatenate(start), np.concatenate(live)
        out["segments"] = segments
        if glitches:
            out["glitches"] = np.concatenate(glitches)
    return sum(map(len, start))


def read_glitches(product: Product) -> Array:
    """The events that were removed from the strain."""
    with hdf5.reading(product, "sfdb") as file:
        return np.asarray(file["glitches"]) if "glitches" in file else np.empty(0, EVENT)


class SfdbFiles:
    """One database, in one file or in several that follow each other in time."""

    def __init__(self, files: Iterable[Product | str | Path]) -> None:
        self._files: list[tuple[Product, Sfdb, int]] = []  # with no data, and its number of bins
        for product in map(as_product, files):
            with hdf5.reading(product, "sfdb") as file:
                if len(file["start"]):
                    detector, t_fft, first_bin, tukey = (file.attrs[name] for name in _FIELDS)
                    start, live, segments = (
                        file[name][:] for name in ("start", "live", "segments")
                    )
                    empty = np.empty((len(start), 0), np.complex64)
                    head = Sfdb(
                        detector,
                        float(t_fft),
                        int(first_bin),
                        start,
                        empty,
                        live,
                        float(tukey),
                        segments,
                    )
                    self._files.append((product, head, file["data"].shape[1]))
        held = [np.empty((0, 2)), *(head.segments for _, head, _ in self._files)]
        self.segments: Floats = union(np.concatenate(held))
        self.start: Floats = np.concatenate([[], *(head.start for _, head, _ in self._files)])

    def __len__(self) -> int:
        return len(self.start)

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
                    yield replace(head.rows(rows), data=file["data"][rows, first:end])

    def strip(self, first_bins: Ints, n: int) -> Complexes:
        """As `Sfdb.strip`, reading only the chunks along the track."""
        strips, done = [], 0
        for product, head, n_bins in self._files:
            with hdf5.reading(product, "sfdb") as file:
                data = file["data"]
                for row in range(0, len(head.start), 256):
                    part = head.rows(slice(row, row + 256))
                    ours = first_bins[done : done + len(part.start)]
                    first = int(np.clip(ours.min() - head.first_bin, 0, n_bins - 1))
                    end = int(np.clip(ours.max() - head.first_bin + n, first + 1, n_bins))
                    block = data[row : row + 256, first:end]
                    part = replace(part, first_bin=head.first_bin + first, data=block)
                    strips.append(part.strip(ours, n))
                    done += len(ours)
        return np.concatenate(strips)


def read_sfdb(file: Product | str | Path, low: float = 0, high: float = 1e9) -> Sfdb:
    """A stored database, or its bins from `low` to `high` Hz."""
    return concatenate(SfdbFiles([file]).parts(low, high))
