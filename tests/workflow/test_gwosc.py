"""From a server like GWOSC's to a result, and the SFDB that such a search leaves for others."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import yaml

from fhough.physics.source import Source
from fhough.plan.model import STRETCH

from support import strain
from support.gwosc import Archive
from support.simulation import with_strength
from support.workflow import begin, changed, end, fhough, pending, run, run_jobs, save, table

pytestmark = pytest.mark.system
RATE, LENGTH, COUNT = 512, 1024, 20
START = 2363 * STRETCH - 8 * LENGTH  # so that two stretches share files
STAR = with_strength(Source(128.02, 0.0, 1.0, 0.5, START + 10 * LENGTH, 1.0, 0.8), 12, 256)
SEARCH = {"frequency": [127.9, 128.1], "spindown": [0, 0], "t_fft": 256, "statistic": "coherent"}
SEARCH["sky"] = {"ra": STAR.ra, "dec": STAR.dec, "radius": 0}
CONFIG = {"output": "out", "search": SEARCH, "background": {"share": 0}}
PUBLIC = CONFIG | {"datasets": {name: {"format": "gwosc", "run": "O3a"} for name in ("H1", "L1")}}
PUBLIC["jobs"] = {"download_gb": 0.06}  # of 0.16


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each detector lacks a whole file and some more, and has a burst that its flags veto."""
    archive = Archive(tmp_path_factory.mktemp("archive"))
    for k, name in enumerate(("H1", "L1")):
        samples = strain.white_noise(COUNT * LENGTH, RATE, seed=k)
        samples += strain.waveform(STAR, name, START, COUNT * LENGTH, RATE)
        samples[(3000 + 9000 * k) * RATE :][: 1500 * RATE] = np.nan
        samples[17_000 * RATE :][: 300 * RATE] *= 100
        archive.add(name, START, RATE, samples, LENGTH, (START + 17_000, START + 17_300))
    return archive


@pytest.fixture
def archive(files, monkeypatch, tmp_path):
    ours = Archive(files.folder)
    ours.names, ours.timelines = dict(files.names), files.timelines
    with ours.serving():
        monkeypatch.setenv("GWOSC_SERVER_URL", ours.url)
        monkeypatch.chdir(tmp_path)
        yield ours


def on_disk(files, folder, segments):
    datasets = {
        name: {"format": "strain", "files": f"{folder}/{name[0]}-*"} for name in ("H1", "L1")
    }
    for name, dataset in datasets.items():
        np.savetxt(path := segments / f"{name}.txt", files.timelines[f"{name}_CBC_CAT1"], fmt="%d")
        dataset["segments"] = str(path)
    return CONFIG | {"datasets": datasets}


@pytest.fixture(scope="module")
def local(files, tmp_path_factory):
    """The output of the same search of files on disk."""
    folder = tmp_path_factory.mktemp("local")
    run_jobs(on_disk(files, files.folder, folder) | {"output": str(folder / "out")}, "gather")
    assert [row["status"] for row in table(folder)].count("survived") == 1
    return folder


def size_of(folder):
    sizes = []
    for place, _, names in os.walk(folder):
        for name in names:
            try:
                sizes.append(Path(place, name).stat().st_size)
            except FileNotFoundError:
                continue
    return sum(sizes)


def test_faults_and_a_kill_change_nothing_and_each_file_comes_once(archive, local):
    fhough(".", "init", "--run", "o3a")
    config = yaml.safe_load(Path("search.yaml").read_text()) | {"jobs": PUBLIC["jobs"]} | CONFIG
    names, running, most = sorted(archive.names), [], [0, 0]

    def kill():
        os.killpg(running[0].pid, signal.SIGKILL)
        return "cut"

    archive.faults |= {"api": [503, 429, "cut"], names[0]: [503, 429, "cut"], names[14]: [kill]}
    archive.faults |= {names[5]: [("flip", 2_000_000)], names[21]: [("flip", 5)]}
    archive.faults[names[-2]] = ["cut", ("flip", 999_999), 502]
    planned = json.loads(
        fhough(".", "plan", save(".", config), "--json", stderr=subprocess.DEVNULL)
    )
    done = threading.Event()

    def watch():
        while not done.wait(0.02):
            most[:] = np.maximum(most, [size_of("out/.fhough/downloads"), size_of("out")])

    (watcher := threading.Thread(target=watch)).start()
    try:
        running.append(begin([sys.executable, "-m", "fhough", "run", "search.yaml", "-c2"], "."))
        assert end(running[0])[0] == -signal.SIGKILL
        output = run(".", config)
    finally:
        done.set()
        watcher.join()

    assert table(".") == table(local)
    assert not any(archive.faults.values())
    needed = [name for name in names if name in archive.whole]
    assert len(needed) == 2 * COUNT - 2  # a file without good time is not fetched
    # The kill may take a file that has left the server, and not yet reached the disk.
    assert sum(archive.whole[name] for name in needed) - len(needed) <= 3
    assert archive.most_active <= 4
    assert 0.03e9 < most[0] <= 0.06e9
    assert size_of("out/.fhough/downloads") == 0
    assert most[1] <= size_of("out") + 0.06e9
    assert most[1] == pytest.approx(planned["most_disk_gb"] * 1e9, rel=0.3)
    assert planned["download_gb"] * 1e9 == pytest.approx(size_of(archive.folder), rel=0.1)
    assert "hours at 100 Mbit/s" in output
    for name in ("report.html", "paper/methods.tex"):
        assert "Gravitational Wave Open Science Center" in " ".join(
            Path("out", name).read_text().split()
        )

    archive.requests.clear()
    assert "Nothing to be done" in run(".", config)
    fhough(".", "status", "search.yaml")
    assert archive.requests == []


def test_a_missing_file_is_named_and_can_be_skipped(archive):
    missing = sorted(archive.names)[12]
    archive.faults[missing] = [404] * 9
    run(".", PUBLIC, "--until", "sfdb", status=1)
    said = fhough(".", "status", "search.yaml", status=1)
    assert f"{archive.address(missing)}: the server answers 404" in said
    assert f"add `skip: [{missing}]` to datasets.H1" in said

    run(".", changed(PUBLIC, datasets__H1__skip=[missing]), "--until", "sfdb")
    assert {archive.whole[name] for name in archive.names if name in archive.whole} == {1}
    assert len(list(Path("out/sfdb").glob("*/block*.parquet"))) == 4
    assert not Path("out/peakmaps").exists()


def test_a_run_that_cannot_fit_the_disk_fetches_nothing(archive):
    days = shutil.disk_usage(".").free / (4 * 2000 * 86400) + 1  # of the SFDB of four blocks
    end = START + round(days * 86400)
    archive.runs = [{"name": "O3a", "gps_start": START, "gps_end": end}]
    archive.timelines = {"H1_DATA": [[START, end]]}
    archive.names = {f"H-H1_GWOSC_4KHZ-{at}-{2**20}.hdf5": 2**35 for at in range(START, end, 2**20)}
    config = changed(PUBLIC, datasets__L1=None, jobs={"download_gb": 500})
    config = changed(config, search__frequency=[120, 1030], search__t_fft=None)
    assert "GB free; make room" in run(".", config, "--until", "sfdb", status=2)
    assert not any(kind == "GET" and "hdf5" in path for kind, path, _ in archive.requests)


def test_addresses_serve_as_files_and_lists(archive, local, tmp_path):
    config = on_disk(archive, "", tmp_path)
    (archive.folder / "lines.txt").write_text("fmin,fmax\n60,61\n")
    ours = [archive.address(name) for name in sorted(archive.names)]
    Path("urls.txt").write_text("\n".join(ours[:COUNT]))
    changes = {"datasets__H1__files": "urls.txt", "datasets__L1__files": ours[COUNT:]}
    config = changed(config, **changes, datasets__H1__lines=archive.address("lines.txt"))
    jobs = run_jobs(config, "gather")
    assert table(".") == table(local)
    assert jobs.plan.datasets["H1"].lines == ((60, 61),)
    archive.requests.clear()
    assert run_jobs(config, "fetch").plan.datasets["H1"].lines == ((60, 61),)
    assert archive.requests == []


def test_another_search_uses_the_sfdb_as_it_is(local, tmp_path):
    def state():
        return {path: path.stat().st_mtime_ns for path in local.rglob("*")}

    before = state()
    fhough(tmp_path, "init", str(local / "out"))
    first = yaml.safe_load((tmp_path / "search.yaml").read_text())
    assert first["datasets"]["L1"] == {"format": "sfdb", "files": str(local / "out")}
    fhough(tmp_path, "plan", "search.yaml")
    run(tmp_path, changed(first | CONFIG, search__t_fft=None))
    assert table(tmp_path) == table(local)
    assert not (tmp_path / "out/sfdb").exists()
    assert "Open Science Center" in (tmp_path / "out/report.html").read_text()
    assert state() == before


def test_strain_may_be_deleted_and_a_new_block_reads_it_alone(files, local, tmp_path):
    shutil.copytree(files.folder, tmp_path / "data", ignore=shutil.ignore_patterns("*.txt"))
    both = on_disk(files, "data", tmp_path)
    assert pending(tmp_path, both)["strain"] == 4  # two stretches of each, for both blocks
    run(tmp_path, changed(both, search__frequency=[128, 128.1]), "--until", "followup")
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*/**/*128-*.*")}
    assert len(kept) > 5
    run(tmp_path, both, "--until", "sfdb")

    shutil.rmtree(tmp_path / "data")
    assert "20 files gone since the SFDB was made" in run(tmp_path, both)
    assert table(tmp_path) == table(local)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept

    run(tmp_path, changed(both, glitches={"threshold": 7}), "--until", "sfdb", status=1)
    assert "is gone, and is needed again" in fhough(tmp_path, "status", "search.yaml", status=1)
    run(tmp_path, both, "--until", "sfdb")  # nothing was lost by that
