"""Tables in Parquet and CSV."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fhough.arrays import Array, Floats
from fhough.physics.parameters import SPIN_AXES
from fhough.records.bands import Band, Efficiency, Injection, Limit
from fhough.records.cleaning import Chunk, Stretch
from fhough.records.columns import Cell, Column, R, Record, cells_of
from fhough.records.hardware import HardwareInjection
from fhough.records.results import NOT_FOLLOWED_UP, WAITING, Result
from fhough.store.atomic import replacing
from fhough.store.product import Product, as_product
from fhough.templates.candidate import CANDIDATE

_TYPES = {float: pa.float64(), int: pa.int64(), str: pa.string(), bool: pa.bool_()}
# Candidates lie on grids, so their values repeat.
_PACKED: dict[str, Any] = {
    "compression": "zstd",
    "use_dictionary": ["longitude", "latitude", *(axis.name for axis in SPIN_AXES[1:])],
    "use_byte_stream_split": ["frequency", "cr"],
}


@contextmanager
def _writing(
    product: Product, kind: str, schema: pa.Schema, **notes: Any
) -> Iterator[pq.ParquetWriter]:
    stamped = schema.with_metadata({"fhough": json.dumps(product.stamp(kind) | notes)})
    packing = _PACKED if kind == "candidates" else {"use_dictionary": False}
    with (
        replacing(product.path) as path,
        pq.ParquetWriter(path, stamped, write_page_checksum=True, **packing) as out,
    ):
        yield out


@contextmanager
def _reading(file: Product | str | Path, kind: str | None) -> Iterator[tuple[pq.ParquetFile, Any]]:
    """An existing file and its stamp, which has been checked."""
    product = as_product(file)
    with product.reading():
        opened = pq.ParquetFile(product.path, page_checksum_verification=True)
        stamp = json.loads(opened.schema_arrow.metadata[b"fhough"])
        product.check(stamp, kind)
        yield opened, stamp


def read_stamp(file: Product | str | Path) -> tuple[dict[str, Any], int]:
    """The stamp of a Parquet product, and its number of rows."""
    with _reading(file, None) as (opened, stamp):
        return stamp, opened.metadata.num_rows


def write_candidates(product: Product, bands: Iterable[Array]) -> None:
    """Store each band's first-level candidates as they come, with the band's number."""
    fields = [(name, pa.from_numpy_dtype(CANDIDATE[name])) for name in CANDIDATE.names or ()]
    schema = pa.schema([*fields, ("band", pa.int32())])
    with _writing(product, "candidates", schema) as out:
        for number, found in enumerate(bands):
            for part in np.split(found, range(2**20, len(found), 2**20)):
                arrays = [part[name] for name, _ in fields] + [np.full(len(part), number, np.int32)]
                out.write_table(pa.table(arrays, schema=schema))


def _groups(product: Product, band: int | None) -> dict[int, int]:
    """The sizes of a file's row groups that hold a band's candidates, or any."""
    with _reading(product, "candidates") as (file, _):
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        numbers = [(each.column(each.num_columns - 1).statistics, each.num_rows) for each in groups]
        return {
            group: size
            for group, (bands, size) in enumerate(numbers)
            if bands is not None and bands.has_min_max and band in (None, bands.min)
        }


def candidate_groups(files: Iterable[Product], band: int | None) -> Iterator[Array]:
    """The same as `read_candidates`, in pieces."""
    for product in files:
        groups = _groups(product, band)
        with _reading(product, "candidates") as (file, _):
            for group, size in groups.items():
                table = file.read_row_group(group, use_threads=False)
                found = np.zeros(size, CANDIDATE)
                for name in table.column_names[:-1]:  # the higher axes that it lacks are 0
                    found[name] = table[name].to_numpy()
                yield found


def read_candidates(
    files: Iterable[Product | str | Path] | Product | str | Path, band: int | None = None
) -> Array:
    """The first-level candidates in one patch's file or several: all, or those of one band."""
    given = list(map(as_product, [files] if isinstance(files, Product | str | Path) else files))
    found, at = np.zeros(sum(sum(_groups(each, band).values()) for each in given), CANDIDATE), 0
    for group in candidate_groups(given, band):
        found[at : at + len(group)], at = group, at + len(group)
    return found


def _field(column: Column) -> pa.Field:
    about = {"unit": column.unit, "description": column.meaning}
    return pa.field(column.name, _TYPES[column.kind], metadata=about)


def _write(
    product: Product, kind: str, columns: Sequence[Column], rows: Sequence[Record], **notes: Any
) -> None:
    schema = pa.schema(map(_field, columns))
    with _writing(product, kind, schema, **notes) as out:
        out.write_table(pa.Table.from_pylist(cells_of(rows), schema))


def _read(file: Product | str | Path, kind: str, record: type[R]) -> tuple[list[R], Any]:
    with _reading(file, kind) as (opened, stamp):
        return list(map(record.from_cells, opened.read(use_threads=False).to_pylist())), stamp


def write_results(
    product: Product,
    datasets: Iterable[str],
    rows: Sequence[Result],
    bands: Sequence[Band],
    record: type[Result] = Result,
) -> None:
    """Store the rows of a search of `datasets`, and the bands that they come from."""
    _write(product, "results", record.columns(datasets), rows, notes=cells_of(bands))


def read_results(file: Product | str | Path) -> tuple[list[Result], list[Band]]:
    """Stored rows and their bands."""
    rows, stamp = _read(file, "results", Result)
    if stamp["format_version"] == 1:  # it called these rows vetoed
        rows = [replace(r, status=WAITING) if r.veto == NOT_FOLLOWED_UP else r for r in rows]
    return rows, [Band.from_cells(note) for note in stamp["notes"]]


def write_limits(
    product: Product,
    limits: Sequence[Limit],
    injections: Sequence[Injection] = (),
    curves: Sequence[Efficiency] = (),
    record: type[Limit] = Limit,
) -> None:
    """Store limits, and the injections and efficiency curves behind them."""
    notes = {"notes": cells_of(injections), "curves": cells_of(curves)}
    _write(product, "limits", record.columns(), limits, **notes)


def read_limits(
    file: Product | str | Path,
) -> tuple[list[Limit], list[Injection], list[Efficiency]]:
    """Stored limits and, from a span's file, their injections and curves."""
    limits, stamp = _read(file, "limits", Limit)
    injections = [Injection.from_cells(note) for note in stamp["notes"] or ()]
    return limits, injections, [Efficiency.from_cells(each) for each in stamp.get("curves", ())]


def write_hardware_injections(product: Product, rows: Sequence[HardwareInjection]) -> None:
    """Store what became of the hardware injections."""
    _write(product, "injections", HardwareInjection.columns(), rows)


def read_hardware_injections(file: Product | str | Path) -> list[HardwareInjection]:
    """What became of the hardware injections."""
    return _read(file, "injections", HardwareInjection)[0]


class Index(NamedTuple):
    """What a block's SFDB from strain holds."""

    chunks: Sequence[Chunk]
    glitches: int  # how many were removed
    injected: list[list[float]] | None = None  # as `store.sfdb.injected_times`


def write_index(product: Product, index: Index) -> None:
    """Store it."""
    notes = {"glitches": index.glitches, "injected": index.injected}
    _write(product, "sfdb index", Chunk.columns(), index.chunks, notes=notes)


def read_index(file: Product | str | Path) -> Index:
    """A stored one."""
    chunks, stamp = _read(file, "sfdb index", Chunk)
    return Index(chunks, **stamp["notes"])


def write_times(product: Product, times: Floats) -> None:
    """Store the intervals (n, 2), GPS s, of input data that a job has gone through."""
    rows = [Stretch(start=start, end=end) for start, end in times.tolist()]
    _write(product, "times", Stretch.columns(), rows)


def read_times(product: Product) -> Floats:
    """Stored intervals (n, 2), GPS s."""
    rows, _ = _read(product, "times", Stretch)
    return np.reshape([(row.start, row.end) for row in rows], (-1, 2))


def _cell(value: Cell) -> Cell:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: str | Path, columns: Sequence[Column], rows: Iterable[Record]) -> None:
    """Write rows, with empty cells where a value is lacking."""
    names = [column.name for column in columns]
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(names)
        for cells in (row.cells() for row in rows):
            writer.writerow([_cell(cells.get(name)) for name in names])
