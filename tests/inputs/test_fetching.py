"""Transfers, GWOSC's lists, and what a plan makes of them."""

import shutil
from collections import namedtuple
from pathlib import Path

import h5py
import numpy as np
import pytest
import tenacity
import yaml

from fhough.errors import InputError, UnreachableError
from fhough.inputs.remote import transfer
from fhough.inputs.strain.supply import FileError, Supply
from fhough.plan.progress.disk import check_download, shortage
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.resolve.starter import gwosc_config

from support import ROOT, strain
from support.gwosc import Archive
from support.simulation import gappy
from support.workflow import changed, jobs_for

START, DAY, RATE, LENGTH = 1238166018, 86400, 64, 256
CONFIG = {
    "output": "out",
    "datasets": {"H1": {"format": "gwosc", "run": "O3a"}},
    "search": {"frequency": [20, 20.1], "spindown": [0, 0], "t_fft": 64},
}
SAMPLES = strain.white_noise(8 * LENGTH, RATE)


@pytest.fixture
def archive(tmp_path, monkeypatch):
    (tmp_path / "archive").mkdir()
    ours = Archive(tmp_path / "archive")
    ours.add("H1", START, RATE, SAMPLES, LENGTH, vetoed=(START + 250, START + 520))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(transfer, "_BACK_OFF", tenacity.wait_exponential(multiplier=1e-4))
    with ours.serving():
        monkeypatch.setenv("GWOSC_SERVER_URL", ours.url)
        yield ours


def h1(**changes):
    keys = {f"datasets__H1__{key}": value for key, value in changes.items()}
    return jobs_for(changed(CONFIG, **keys)).plan.datasets["H1"]


def test_only_files_with_good_time_are_listed_and_the_list_is_kept(archive):
    data = h1()
    assert data.segments == ((START, START + 250), (START + 520, START + 8 * LENGTH))
    assert [file.start - START for file in data.files] == [0, *range(512, 2048, 256)]
    assert len(h1(quality=["DATA"]).files) == 8
    assert h1(run=None, start=START + 600, end=START + 1000).interval == (START + 600, START + 1000)
    archive.requests.clear()
    assert h1() == data
    assert archive.requests == []


def test_cw_cat1_comes_before_cbc_cat1(archive):
    archive.timelines["H1_CW_CAT1"] = [[START + 5, START + 2000]]
    assert h1().segments == ((START + 5, START + 2000),)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"run": "O9"}, r"datasets.H1: GWOSC has no run O9 of H1 .* It has O3a \(H1, 2019-04-01"),
        ({"detector": "V1"}, "has no run O3a of V1"),
        ({"quality": ["CBC_CAT9"]}, "no time that passes H1_CBC_CAT9; correct `quality`"),
        ({"start": START + DAY}, "no good strain of H1 in the times given"),
        ({"run": None}, "needs a `run` such as O3a, or `start` and `end`"),
        ({"format": "strain", "run": None, "files": "http://127.0.0.1/a.hdf5"}, "its GPS start"),
        ({"format": "sft", "run": None, "files": "http://127.0.0.1/a.sft"}, "only strain is"),
    ],
)
def test_refusals(archive, changes, words):
    with pytest.raises(InputError, match=words):
        h1(**changes)


@pytest.mark.parametrize("faults", [[None, 403], [None, 404], [None, None, None, 403]])
def test_a_timeline_that_fails_is_neither_a_gap_nor_kept(archive, faults):
    archive.faults["api"] = faults  # the runs, DATA, CW_CAT1 and CBC_CAT1 are asked for in turn
    with pytest.raises(InputError, match=f"answers {faults[-1]}"):
        h1()
    assert len(h1().segments) == 2


def test_a_wrong_bit_in_the_flags_is_no_gap(archive):
    data = h1()
    with h5py.File(archive.folder / (file := data.files[-1]).name) as opened:
        place = opened["quality/simple/DQmask"].id.get_offset() + 400
    archive.faults[file.name] = [("flip", place, 2)]
    (supply := Supply(Path("here"), 1e9, 1, None, None, data.flags)).fetch([file])
    assert np.array_equal(supply.open(file).read(0, LENGTH), SAMPLES[-LENGTH * RATE :])


def test_a_list_that_is_not_there_is_named(archive):
    with pytest.raises(InputError, match=r"datasets.H1.lines: http.*/a.csv: .* answers 404"):
        h1(lines=archive.address("a.csv"))


def test_init_takes_dates_and_says_where_the_lists_are(archive):
    text = gwosc_config({"start": "2019-04-01 15:00:00", "end": str(START + 2000)}, "a")
    assert "LIGO-T2100200" in text
    config = changed(yaml.safe_load(text), search=CONFIG["search"])
    assert jobs_for(config).plan.datasets["H1"].interval == (START, START + 2000)
    with pytest.raises(InputError, match=r"^--start: 'soon' is neither"):
        gwosc_config({"start": "soon", "end": "2019-05-01"}, "a")


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(archive):
    name = min(archive.names)
    archive.faults[name] = [429, "cut", 503]
    transfer.download(archive.address(name), Path("a"), 1e9)
    assert Path("a").read_bytes() == (archive.folder / name).read_bytes()
    assert archive.requests[1][2] - archive.requests[0][2] >= 1

    archive.faults[name] = ["cut"] * 9
    with pytest.raises(UnreachableError, match="time after time"):
        transfer.download(archive.address(name), Path("b"), 1e9)
    with pytest.raises(transfer.OversizeError):
        transfer.download(archive.address(name), Path("b"), 1e3)
    assert list(Path().glob("*b*")) == []


def test_the_room_is_kept_even_if_files_are_larger_than_was_thought(archive):
    files = [type(file)(**vars(file) | {"size": 1000}) for file in h1().files]
    size = (archive.folder / files[0].name).stat().st_size
    assert Supply(Path("here"), 3.5 * size, 2, None, None).fetch(files) in files[2:4]
    assert 1.9 * size < sum(path.stat().st_size for path in Path("here").iterdir()) <= 3.5 * size


def test_a_wrong_byte_is_never_a_gap_nor_wrong_strain(archive):
    """Anywhere in the chunks, or in the index that leads to them."""
    file, random = h1().files[-1], np.random.default_rng(30)
    raw = (archive.folder / file.name).read_bytes()
    index = raw.index(b"TREE\x01")
    for place in [*random.integers(20_000, len(raw) - 20_000, 10), *range(index, index + 280, 7)]:
        archive.faults[file.name] = [("flip", int(place))]
        supply = Supply(Path("here"), 1e9, 1, None, None)
        supply.keep_only([])
        supply.fetch([file])
        assert np.array_equal(supply.open(file).read(0, LENGTH), SAMPLES[-LENGTH * RATE :]), place


def test_a_file_that_is_always_damaged_is_named(archive):
    file, supply = h1().files[-1], Supply(Path("here"), 1e9, 1, None, None)
    archive.faults[file.name] = [("flip", 60_000)] * 4
    supply.fetch([file])
    with pytest.raises(FileError, match=f"{file.path}: is truncated or corrupt .* 4 transfers"):
        supply.open(file).read(0, LENGTH)


def test_too_little_room_is_refused_at_once(archive, monkeypatch):
    jobs = jobs_for(changed(CONFIG, jobs={"download_gb": 1e-4}))
    with pytest.raises(InputError, match=r"jobs\.download_gb: 0\.0001 is less than"):
        check_download(jobs.plan)
    assert shortage(jobs, jobs.every()) == ""
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1e6))
    assert "has 0.001 GB free" in shortage(jobs, jobs.every())


def with_o3(archive):
    """Lists of its size, with its duty cycle. The files themselves are not there."""
    archive.runs = [{"name": "O3a", "gps_start": START, "gps_end": START + 183 * DAY}]
    archive.runs += [{"name": "O3b", "gps_start": START + 214 * DAY, "gps_end": START + 361 * DAY}]
    archive.names.clear()
    for k, name in enumerate(("H1", "L1")):
        archive.timelines[f"{name}_DATA"] = archive.timelines[f"{name}_CBC_CAT1"] = gappy(
            361, k
        ).tolist()
        for start in range(START // 4096 * 4096, START + 361 * DAY, 4096):
            archive.names[f"{name[0]}-{name}_GWOSC_O3_4KHZ_R1-{start}-4096.hdf5"] = 130_000_000


@pytest.mark.system
def test_o3_up_to_500_hertz_fits_a_disk_of_250_gb(archive):
    with_o3(archive)
    config = yaml.safe_load(gwosc_config({"run": "O3"}, "a"))
    summary = summarise(
        jobs_for(changed(config, search={"frequency": [20, 500], "spindown": [-1e-8, 2e-9]}))
    )
    print(as_text(summary))
    assert summary["download_gb"] == pytest.approx(1400, rel=0.1)
    assert summary["rules"]["fetch"]["jobs"] == 2
    assert summary["most_disk_gb"] < 250


@pytest.mark.system
def test_the_example_of_targets_takes_little_more_disk_than_one(archive):
    with_o3(archive)
    config = yaml.safe_load((ROOT / "config/supernova-remnants.yaml").read_text())
    config = changed(config, targets=str(ROOT / config["targets"]), search__frequency=[100, 110])
    first = {"name": "Cas A", "ra": "23:23:27.8", "dec": "+58:48:42", "age": 320}
    every, one = (summarise(jobs_for(each)) for each in (config, config | {"targets": [first]}))
    assert len(every["targets"]) == 7
    assert one["disk_gb"] < every["disk_gb"] < 1.5 * one["disk_gb"]
