"""Today's readers find in a release's products what that release found in them."""

import json
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from promises.layouts import fingerprint, stamp_of
from promises.recorded import products, recorded
from pydantic import TypeAdapter

from fhough import api
from fhough.cli.main import main
from fhough.plan.model import Plan
from fhough.plan.store import read_plan
from fhough.store import tables
from fhough.store.peakmap import read_overview
from fhough.store.product import Product
from fhough.store.sfdb import read_glitches


@pytest.fixture
def stored(release, monkeypatch):
    """Gives the release's products of a kind."""
    monkeypatch.chdir(release)

    def of_kind(*kinds):
        found = [path for path in products(release) if stamp_of(path)["kind"] in kinds]
        assert {stamp_of(path)["kind"] for path in found} == set(kinds)
        return found

    return of_kind


def cut_to(released, today):
    """`today` without what has been added since the release."""
    if isinstance(released, dict) and isinstance(today, dict):
        return {key: cut_to(each, today.get(key)) for key, each in released.items()}
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        return [cut_to(*pair) for pair in zip(released, today, strict=True)]
    return today


def assert_same(released, today):
    np.testing.assert_equal(cut_to(released, today), released)  # to which NaN equals NaN


def assert_same_rows(released, records):
    def opened(row):
        return row | {"history": json.loads(row["history"])} if row.get("history") else row

    # A reader may put a column's default in an empty cell.
    filled = [{key: x for key, x in opened(row).items() if x is not None} for row in released]
    assert_same(filled, [opened(record.cells()) for record in records])


@pytest.mark.parametrize(("kind", "read"), [("sfdb", api.read_sfdb), ("peakmap", api.read_peakmap)])
def test_arrays(release, stored, kind, read):
    for path in stored(kind):
        released, found = recorded(release, "content")["read"][str(path)], read(path)
        assert_same(released, {name: fingerprint(getattr(found, name)) for name in released})


def test_glitches(stored):
    (path,) = [path for path in stored("sfdb") if "strain" in path.parts]
    with h5py.File(path) as file:
        released = file["glitches"][:]
    assert len(released) == 1
    assert_same(fingerprint(released), fingerprint(read_glitches(Product(str(path)))))


def test_overviews(stored):
    for path in stored("peakmap"):
        with h5py.File(path) as file:
            released = {name: fingerprint(array[()]) for name, array in file["overview"].items()}
        found = read_overview(Product(str(path)))
        assert_same(released, {name: fingerprint(array) for name, array in found.items()})


def test_candidates(release, stored):
    for path in stored("candidates"):
        released = recorded(release, "content")["read"][str(path)]
        assert_same(released, fingerprint(tables.read_candidates([path])))
        assert_same(released, fingerprint(tables.read_candidates([path], band=0)))
        assert not len(tables.read_candidates([path], band=1))


@pytest.mark.parametrize(
    ("kind", "read"), [("results", tables.read_results), ("limits", tables.read_limits)]
)
def test_tables_and_their_notes(stored, kind, read):
    for path in stored(kind):
        rows, notes, *_ = read(path)
        released = pq.read_table(path).to_pylist()
        for row in released:  # CHANGELOG.md
            row |= {"status": "waiting"} if row.get("veto") == "not followed up" else {}
        assert_same_rows(released, rows)
        assert_same_rows(stamp_of(path)["notes"] or [], notes)


def test_rows_that_nothing_examined_are_waiting(stored):
    rows = [row for path in stored("results") for row in tables.read_results(path)[0]]
    assert {row.status for row in rows if row.veto == "not followed up"} == {"waiting"}
    assert {row.veto for row in rows if row.waiting} == {"not followed up"}


def test_the_survivor_and_the_limit_are_still_that(stored):
    rows, _ = tables.read_results("out/peaks/candidates.parquet")
    assert [round(row.frequency, 3) for row in rows if row.survived] == [100.02]
    assert rows[0].history[-1].segments == 1
    (limit,), *_ = tables.read_limits("out/peaks/upper_limits.parquet")
    assert (limit.status, limit.survivors) == ("limit", 1)


def test_hardware_injections(release, stored):
    for path in (path for path in products(release) if path.name == "injections.parquet"):
        assert_same_rows(pq.read_table(path).to_pylist(), tables.read_hardware_injections(path))


def test_index(stored):
    for path in stored("sfdb index"):
        chunks, glitches, _ = tables.read_index(path)
        assert_same_rows(pq.read_table(path).to_pylist(), chunks)
        assert glitches == stamp_of(path)["notes"]["glitches"] == 1


def test_plans(stored):
    for path in stored("plan"):
        found = TypeAdapter(Plan).dump_python(read_plan(str(path)), mode="json")
        assert_same(stamp_of(path)["plan"], found)


def test_inspect(release, stored):
    for path, lines in recorded(release, "content")["inspect"].items():
        result = CliRunner().invoke(main, ["inspect", path], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        # The noise is estimated anew from the data, so it may improve.
        facts = [line for line in lines if not line.startswith("  noise:")]
        assert [line for line in facts if line not in result.stdout.splitlines()] == []


@pytest.mark.parametrize("search", ["peaks", "power"])
def test_a_stored_peakmap_still_shows_its_signal(stored, search):
    (path,) = Path("out", search).glob("peakmaps/H1/*.h5")
    plan = read_plan(str(next(Path("out", search).glob("plans/*.json"))))
    peakmap, (signal,) = api.read_peakmap(path), plan.signals
    assert len(peakmap.vetoes)
    votes = api.calibrate(peakmap, automatic_vetoes=False)
    elsewhere = api.Source(signal.frequency + 0.012, 0, signal.ra, signal.dec, signal.ref_time)
    assert api.count_track(votes, signal).critical_ratio > 8
    assert abs(api.count_track(votes, elsewhere).critical_ratio) < 4

    found = api.search_band(peakmap, plan.grid("H1", plan.spans[0]))
    best = found[found["cr"].argmax()]
    assert best["cr"] > 8
    assert best["frequency"] == pytest.approx(signal.frequency, abs=3 / peakmap.t_fft)
