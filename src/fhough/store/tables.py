"""Candidates and results in Parquet, and tables in CSV."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fhough.arrays import Array
from fhough.hough.candidate import CANDIDATE
from fhough.store.atomic import replacing
from fhough.store.product import Product, as_product

Row = dict[str, Any]
_TYPES = {float: pa.float64(), int: pa.int64(), str: pa.string(), bool: pa.bool_()}


def _writer(path: Path, schema: pa.Schema, stamp: Mapping[str, Any]) -> pq.ParquetWriter:
    stamped = schema.with_metadata({"fhough": json.dumps(stamp)})
    return pq.ParquetWriter(path, stamped, use_dictionary=False, write_page_checksum=True)


def _open(product: Product, kind: str | None) -> tuple[pq.ParquetFile, dict[str, Any]]:
    file = pq.ParquetFile(product.path, page_checksum_verification=True)
    stamp = json.loads(file.schema_arrow.metadata[b"fhough"])
    product.check(stamp, kind)
    return file, stamp


def read_stamp(file: Product | str | Path) -> tuple[dict[str, Any], int]:
    """The stamp of a Parquet product, and its number of rows."""
    product = as_product(file)
    with product.reading():
        opened, stamp = _open(product, None)
        return stamp, opened.metadata.num_rows


def write_candidates(product: Product, bands: Iterable[Array]) -> None:
    """Store each band's first-level candidates as they come, with the band's number."""
    fields = [(name, pa.from_numpy_dtype(CANDIDATE[name])) for name in CANDIDATE.names or ()]
    schema = pa.schema([*fields, ("band", pa.int32())])
    with replacing(product.path) as path, _writer(path, schema, product.stamp("candidates")) as out:
        for number, found in enumerate(bands):
            for part in np.split(found, range(2**20, len(found), 2**20)):
                arrays = [part[name] for name, _ in fields] + [np.full(len(part), number, np.int32)]
                out.write_table(pa.table(arrays, schema=schema))


def read_candidates(
    files: Iterable[Product | str | Path] | Product | str | Path, band: int | None = None
) -> Array:
    """The first-level candidates in one patch's file or several: all, or those of one band."""
    parts = [np.empty(0, CANDIDATE)]
    for product in map(as_product, [files] if isinstance(files, Product | str | Path) else files):
        with product.reading():
            file, _ = _open(product, "candidates")
            for group in range(file.num_row_groups):
                numbers = file.metadata.row_group(group).column(len(file.schema) - 1).statistics
                if numbers is not None and numbers.has_min_max and band in (None, numbers.min):
                    table = file.read_row_group(group, use_threads=False)
                    parts.append(np.empty(len(table), CANDIDATE))
                    for name in CANDIDATE.names or ():
                        parts[-1][name] = table[name].to_numpy()
    return np.concatenate(parts)


def write_rows(
    product: Product, kind: str, columns: Mapping[str, type], rows: Sequence[Row], notes: Any = None
) -> None:
    """Store rows, which may lack some columns, and any plain data as `notes`."""
    schema = pa.schema([(name, _TYPES[kind]) for name, kind in columns.items()])
    stamp = product.stamp(kind) | {"notes": notes}
    with replacing(product.path) as path, _writer(path, schema, stamp) as out:
        out.write_table(pa.Table.from_pylist(list(rows), schema))


def read_rows(file: Product | str | Path, kind: str) -> tuple[list[Row], Any]:
    """Stored rows, with None where a value is lacking, and their notes."""
    product = as_product(file)
    with product.reading():
        opened, stamp = _open(product, kind)
        return opened.read(use_threads=False).to_pylist(), stamp["notes"]


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: str | Path, columns: Iterable[str], rows: Iterable[Row]) -> None:
    """Write rows, with empty cells where a value is lacking."""
    names = list(columns)
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
