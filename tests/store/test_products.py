import csv
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.errors import InputError
from fhough.hough.candidate import CANDIDATE
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.sfdb.simulation import simulate
from fhough.store import product, tables
from fhough.store.peakmap import read_peakmap, write_peakmap
from fhough.store.product import Product
from fhough.store.sfdb import SfdbFiles, read_sfdb, write_sfdb

from support.simulation import gappy

SFDB = simulate("V1", gappy(5, 0), (100, 100.5), 1024, 1e-23)
CANDIDATES = np.ones(5, CANDIDATE)
KINDS = {
    "sfdb": (lambda file: write_sfdb(file, [SFDB]), read_sfdb),
    "peakmap": (lambda file: write_peakmap(file, make_peakmap(SFDB)), read_peakmap),
    "candidates": (
        lambda file: tables.write_candidates(file, [CANDIDATES]),
        lambda f: tables.read_candidates([f]),
    ),
    "results": (
        lambda file: tables.write_rows(file, "results", {"a": int}, [{"a": 1}]),
        lambda f: tables.read_rows(f, "results"),
    ),
}


def assert_same(first, second):
    for field in fields(first):
        assert np.array_equal(getattr(first, field.name), getattr(second, field.name)), field.name


def test_an_sfdb_in_several_files_reads_as_one(tmp_path):
    write_sfdb(tmp_path / "a", [SFDB.rows(slice(0, 7)), SFDB.rows(slice(7, 300))])
    write_sfdb(tmp_path / "empty", [])
    write_sfdb(tmp_path / "b", [SFDB.rows(slice(300, None))])
    assert_same(read_sfdb(tmp_path / "b"), SFDB.rows(slice(300, None)))
    files = SfdbFiles([tmp_path / name for name in ("a", "empty", "b")])
    first = SFDB.first_bin - 20 + np.arange(len(SFDB.start))
    assert np.array_equal(files.strip(first, 32), SFDB.strip(first, 32))
    band = read_sfdb(tmp_path / "a", 100.25, 100.3)
    assert band.frequencies[0] == 100.25
    assert np.array_equal(band.data, SFDB.data[:300, 256:309])


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_a_peakmap_reads_back(tmp_path, statistic):
    peakmap = apply_vetoes(make_peakmap(SFDB, statistic), Vetoes(), [(100.1, 100.11)])
    write_peakmap(tmp_path / "p", peakmap)
    assert_same(read_peakmap(tmp_path / "p"), peakmap)


def test_candidates_read_back_by_band(tmp_path):
    file = Product(str(tmp_path / "c"))
    tables.write_candidates(file, [CANDIDATES, CANDIDATES[:0], CANDIDATES[:2]])
    assert [len(tables.read_candidates([file], band)) for band in (0, 1, 2, None)] == [5, 0, 2, 7]
    assert np.array_equal(tables.read_candidates([file], 0), CANDIDATES)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stale_newer_or_truncated_product_is_refused_by_name(tmp_path, kind, monkeypatch):
    (write, read), path = KINDS[kind], str(tmp_path / "thing")
    write(Product(path, {"threshold": 2.5, "band": (1, 2)}))
    read(Product(path, {"threshold": 2.5, "band": (1, 2)}))
    with pytest.raises(InputError, match=r"thing: was made with other settings \(threshold\)"):
        read(Product(path, {"threshold": 3, "band": (1, 2)}))
    with monkeypatch.context() as older:
        older.setitem(product.FORMAT_VERSIONS, kind, 0)
        with pytest.raises(InputError, match="thing: has format version 1"):
            read(path)
    Path(path).write_bytes(Path(path).read_bytes()[:-40])
    with pytest.raises(InputError, match="thing: is truncated"):
        read(path)


def test_a_failure_while_writing_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    def parts():
        yield SFDB.rows(slice(0, 100))
        raise InputError("bad input")

    write_sfdb(tmp_path / "a", [SFDB])
    with pytest.raises(InputError, match="bad input"):
        write_sfdb(tmp_path / "a", parts())
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    assert_same(read_sfdb(tmp_path / "a"), SFDB)


def test_text_stays_text_in_csv(tmp_path):
    tables.write_csv(
        tmp_path / "t.csv", "abcd", [{"a": "=1+1", "b": 'x,"y"\nz', "c": -1.5, "d": np.nan}]
    )
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", 'x,"y"\nz', "-1.5", ""]
