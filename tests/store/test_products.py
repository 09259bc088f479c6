import csv
from dataclasses import fields, replace
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet as pq
import pytest

from fhough.config.schema import Vetoes
from fhough.errors import InputError
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.vote_rules import POWER_CLIP, Power
from fhough.physics.source import Source
from fhough.records.bands import Band
from fhough.records.results import Result, Rung
from fhough.sfdb.simulation import simulate
from fhough.store import product, tables
from fhough.store.peakmap import read_peakmap, write_peakmap
from fhough.store.product import Product
from fhough.store.rounding import restored, rounded
from fhough.store.sfdb import SfdbFiles, read_sfdb, write_sfdb
from fhough.templates.candidate import CANDIDATE

from support.simulation import gappy

SFDB = simulate("V1", gappy(5, 0), (100, 100.5), 1024, 1e-23)
STORED = replace(SFDB, data=restored(rounded(SFDB.data, 0))[:, : SFDB.data.shape[1]])
CANDIDATES = np.ones(5, CANDIDATE)
ROW = Result.of(Source(100.0, -1e-9, 1.0, 0.5, 1.2e9), 1024.0)
KINDS = {
    "sfdb": (lambda file: write_sfdb(file, [SFDB]), read_sfdb),
    "peakmap": (lambda file: write_peakmap(file, make_peakmap(SFDB)), read_peakmap),
    "candidates": (
        lambda file: tables.write_candidates(file, [CANDIDATES]),
        lambda f: tables.read_candidates([f]),
    ),
    "results": (lambda file: tables.write_results(file, [], [ROW], []), tables.read_results),
}


def assert_same(first, second):
    for field in fields(first):
        assert np.array_equal(getattr(first, field.name), getattr(second, field.name)), field.name


def test_an_sfdb_in_several_files_reads_as_one(tmp_path):
    write_sfdb(tmp_path / "a", [SFDB.rows(slice(0, 7)), SFDB.rows(slice(7, 300))])
    write_sfdb(tmp_path / "empty", [])
    write_sfdb(tmp_path / "b", [SFDB.rows(slice(300, None))])
    assert_same(read_sfdb(tmp_path / "b"), STORED.rows(slice(300, None)))
    files = SfdbFiles([tmp_path / name for name in ("a", "empty", "b")])
    first = SFDB.first_bin - 20 + np.arange(len(SFDB.start))
    assert np.array_equal(files.strip(first, 32), STORED.strip(first, 32))
    band = read_sfdb(tmp_path / "a", 100.25, 100.3)
    assert band.frequencies[0] == 100.25
    assert np.array_equal(band.data, STORED.data[:300, 256:309])


def test_storing_makes_no_bin_look_empty_and_fills_no_empty_one(tmp_path):
    """One bin of noise in 1,600 is within half a step of 0, and each would be listed as a veto."""
    sfdb = replace(SFDB, data=SFDB.data.copy())
    sfdb.data[40, 100:103] = 0
    write_sfdb(tmp_path / "a", [sfdb])
    assert np.array_equal(read_sfdb(tmp_path / "a").data == 0, sfdb.data == 0)
    (veto,) = make_peakmap(read_sfdb(tmp_path / "a")).vetoes
    assert veto["bins"].tolist() == [SFDB.first_bin + 100, SFDB.first_bin + 103]


@pytest.mark.system
@pytest.mark.parametrize("seed", range(6))
def test_stored_bins_are_within_a_hundredth_of_their_noise(tmp_path, seed):
    """With loud lines, a steep spectrum, a level that changes, and dead or empty FFTs."""
    random = np.random.default_rng(seed)
    shape = 300, [3, 64, 200, 1500, 5000, 40_000][seed]
    level = np.outer(
        10 ** random.uniform(-26, -18, 300), np.geomspace(1, 1.003 ** min(shape[1], 2000), shape[1])
    )
    data = level * (random.normal(size=shape) + 1j * random.normal(size=shape))
    data[:, 100::333] *= 10 ** random.uniform(1, 6, data[:, 100::333].shape)
    data[7] = 0
    sfdb = replace(
        SFDB.rows(slice(300)), first_bin=int(random.integers(10**6)), data=data.astype("c8")
    )
    write_sfdb(tmp_path / "a", [sfdb.rows(slice(k, k + 7)) for k in range(0, 300, 7)])
    read = read_sfdb(tmp_path / "a")
    error = (read.data - sfdb.data) / level
    assert np.mean(np.abs(error) ** 2) / 2 < (4e-4 if seed else 1e-3)
    assert abs(np.mean(error.real)) < 4 * 0.02 / np.sqrt(error.size)
    assert not read.data[7].any()
    first = sfdb.first_bin + random.integers(-20, shape[1], 300)
    assert np.array_equal(SfdbFiles([tmp_path / "a"]).strip(first, 32), read.strip(first, 32))


def test_noise_is_stored_in_just_over_two_bytes_a_bin(tmp_path):
    sfdb = simulate("H1", gappy(5, 0), (100, 104), 1024, 1e-23)
    write_sfdb(tmp_path / "a", [sfdb])
    assert (tmp_path / "a").stat().st_size < 2.5 * sfdb.data.size


def test_power_is_stored_in_under_five_bits_a_cell_and_loses_next_to_nothing(tmp_path):
    peakmap = make_peakmap(simulate("H1", gappy(5, 0), (100, 104), 1024, 1e-23), "power")
    write_peakmap(tmp_path / "a", peakmap)
    with h5py.File(tmp_path / "a") as file:
        assert 8 * file["values"].id.get_storage_size() < 5 * peakmap.values.size
    power = np.random.default_rng(0).exponential(size=10**6).clip(max=POWER_CLIP)
    assert np.corrcoef(power, Power().votes(power, 0))[0, 1] > 0.999


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_a_peakmap_reads_back(tmp_path, statistic):
    peakmap = apply_vetoes(make_peakmap(SFDB, statistic), Vetoes(), [(100.1, 100.11)])
    write_peakmap(tmp_path / "p", peakmap)
    assert_same(read_peakmap(tmp_path / "p"), peakmap)


def test_candidates_read_back_by_band(tmp_path):
    file = Product(str(tmp_path / "c"))
    tables.write_candidates(file, [CANDIDATES, CANDIDATES[:0], CANDIDATES[:2]])
    assert [len(tables.read_candidates([file], band)) for band in (0, 1, 2, None)] == [5, 0, 2, 7]
    for given in ([file], file.path, Path(file.path)):
        assert np.array_equal(tables.read_candidates(given, 0), CANDIDATES)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stale_newer_or_truncated_product_is_refused_by_name(tmp_path, kind, monkeypatch):
    (write, read), path = KINDS[kind], str(tmp_path / "thing")
    write(Product(path, {"threshold": 2.5, "band": (1, 2)}))
    read(Product(path, {"threshold": 2.5, "band": (1, 2)}))
    with pytest.raises(InputError, match=r"thing: was made with other settings \(threshold\)"):
        read(Product(path, {"threshold": 3, "band": (1, 2)}))
    with monkeypatch.context() as older:
        older.setitem(product.FORMAT_VERSIONS, kind, 0)
        with pytest.raises(InputError, match=r"thing: has format version \d, from"):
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
    assert_same(read_sfdb(tmp_path / "a"), STORED)


def test_text_stays_text_in_csv(tmp_path):
    row = replace(ROW, injection="=1+1", veto='x,"y"\nz', dec=-1.5, two_f=np.nan)
    tables.write_csv(tmp_path / "t.csv", Result.columns(), [row])
    with (tmp_path / "t.csv").open(newline="") as file:
        (cells,) = csv.DictReader(file)
    expected = {"injection": "'=1+1", "veto": 'x,"y"\nz', "dec": "-1.5", "two_f": "", "h0": ""}
    assert cells.items() > expected.items()


def test_records_read_back_and_parquet_knows_their_units(tmp_path):
    rung = Rung(
        coherence_time=4e3, segments=3, templates=9, excess=50.5, significance=7.0, needed=4.0
    )
    rows = [ROW, replace(ROW.judged(), dataset_cr={"H1": 3.0, "cr_2": 4.0}, history=(rung, rung))]
    bands = [Band(band_low=1.0, band_high=2.0, status="searched", usable={"H1": 0.5})]
    tables.write_results(Product(str(tmp_path / "r")), ["H1", "cr_2"], rows, bands)
    assert tables.read_results(tmp_path / "r") == (rows, bands)
    schema = pq.read_schema(tmp_path / "r")
    assert schema.field("spindown").metadata[b"unit"] == b"Hz/s"
    assert [str(schema.field(name).type) for name in ("cr_cr_2", "rank", "history")] == [
        "double",
        "int64",
        "string",
    ]
