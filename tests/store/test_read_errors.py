"""A fault of the disk is not taken for damage to a product."""

import os
from pathlib import Path

import h5py
import pyarrow.parquet as pq
import pytest

from fhough.errors import InputError
from fhough.inputs.strain.opened import named_errors
from fhough.plan.store import read_plan
from fhough.scripts.__main__ import _may_pass, _setting_damage_aside
from fhough.sfdb.simulation import simulate
from fhough.store import tables
from fhough.store.product import Product
from fhough.store.sfdb import read_sfdb, write_sfdb

from support.simulation import gappy

pytestmark = pytest.mark.skipif(not Path("/proc/self/mem").exists(), reason="needs Linux")
SFDB = simulate("V1", gappy(1, 0), (100, 100.1), 1024, 1e-23)


def fail_reads_of(path):
    """Put a file whose first pages give EIO under the open descriptors of `path`."""
    with Path("/proc/self/mem").open("rb") as failing:
        for link in list(Path("/proc/self/fd").iterdir()):
            if link.resolve() == path:
                os.dup2(failing.fileno(), int(link.name))


def failure(read, path):
    with pytest.raises(InputError) as raised, _setting_damage_aside():
        read(str(path))
    return raised.value


def assert_passes(error, path):
    assert [each.name for each in path.parent.iterdir()] == [path.name]
    assert _may_pass(error)
    assert str(error).startswith(f"{path}: cannot be read: Input/output error")


@pytest.mark.parametrize("form", ["h5", "parquet"])
def test_a_read_error_in_an_open_product_leaves_it_to_be_tried_again(tmp_path, monkeypatch, form):
    path = tmp_path / f"a.{form}"
    if form == "h5":
        write_sfdb(path, [SFDB])
        owner, name, read = h5py.Group, "__getitem__", read_sfdb
    else:
        tables.write_index(Product(str(path)), tables.Index([tables.Chunk(start=1, ffts=2)], 0))
        owner, name, read = pq.ParquetFile, "read", tables.read_index
    method = getattr(owner, name)

    def failing(file, *key, **named):
        if key != ("/",):  # the stamp is read well, and a dataset's metadata are not
            fail_reads_of(path)
        return method(file, *key, **named)

    monkeypatch.setattr(owner, name, failing)
    assert_passes(failure(read, path), path)


def test_a_read_error_in_an_input_file_is_no_refusal(tmp_path):
    write_sfdb(path := tmp_path / "strain.h5", [SFDB])
    with pytest.raises(InputError) as raised, named_errors(str(path)), h5py.File(path) as file:
        fail_reads_of(path)
        file["start"]
    assert _may_pass(raised.value)


def test_a_read_error_in_a_plan_is_not_called_damage(tmp_path):
    (path := tmp_path / "a.json").symlink_to("/proc/self/mem")
    assert_passes(failure(read_plan, path), path)


def test_a_product_that_is_as_written_is_sound_whatever_the_library_says(tmp_path, monkeypatch):
    from fhough.store.ledger import protecting

    with protecting():
        write_sfdb(path := tmp_path / "a.h5", [SFDB])
        monkeypatch.setattr(h5py.Group, "__getitem__", lambda *_: {}["bad signature"])
        assert _may_pass(failure(read_sfdb, path))
        assert path.exists()


def test_damaged_files_are_renamed_and_never_over_each_other(tmp_path):
    for text in ("first", "second"):
        (path := tmp_path / "a.h5").write_text(text)
        assert not _may_pass(failure(read_sfdb, path))
    kept = {each.name: each.read_text() for each in tmp_path.iterdir()}
    assert kept == {"a.h5.damaged": "first", "a.h5.damaged.2": "second"}
