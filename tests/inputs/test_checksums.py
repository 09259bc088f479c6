"""No result comes from an SFT that is damaged, in a file of any size."""

import os
import tracemalloc
from dataclasses import replace
from pathlib import Path

import lalpulsar
import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.ffts import checksums
from fhough.inputs.ffts.dataset import read_ffts
from fhough.physics.source import Source
from fhough.scripts.dispatch import run_job
from fhough.scripts.given_track import follow_source
from fhough.sfdb.simulation import simulate

from support import data
from support.lal import write_sfts
from support.simulation import START, span
from support.workflow import changed, jobs_for, run_jobs

CONFIG = {
    "output": "out",
    "datasets": {"H1": {"format": "sft", "files": "*.sft"}},
    "search": {"frequency": [127.9, 128.1], "spindown": [0, 0], "statistic": "peaks"},
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sfts(band, days=0.25):
    return simulate("H1", span(days), band, 1800, 1e-23, interlaced=False)


def damage(path):
    """Flip the lowest bit of the last number, far from the frequencies searched."""
    with Path(path).open("r+b") as file:
        file.seek(-4, os.SEEK_END)
        byte = file.read(1)[0]
        file.seek(-4, os.SEEK_END)
        file.write(bytes([byte ^ 1]))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A damaged file whose SFTs are of 6 MB each."""
    made = sfts((20, 20.1))
    wide = replace(made, data=np.tile(made.data[:, :180], 4400))
    path = write_sfts(tmp_path_factory.mktemp("large") / "a.sft", wide)
    assert Path(path).stat().st_size > 64e6
    assert len(read_ffts(path, 100, 100.1).start) == len(made.start)
    damage(path)
    assert not lalpulsar.CheckCRCSFTCatalog(lalpulsar.SFTdataFind(path, None))
    yield path
    Path(path).unlink()


def test_the_api_refuses_a_large_damaged_file_in_little_memory(large):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"a\.sft: is corrupt \(wrong checksum"):
            read_ffts(large, 100, 100.1)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_search_and_a_followup_refuse_it_and_leave_nothing(large):
    config = changed(CONFIG, datasets__H1__files=large)
    with pytest.raises(InputError, match="wrong checksum"):
        run_jobs(config, "ffts")
    with pytest.raises(InputError, match="wrong checksum"):
        follow_source(jobs_for(config).plan, Source(128.05, 0, 1, 0.5, START), 1)
    assert not list(Path().glob("out/**/*.*"))


def test_lals_own_sound_files_pass():
    paths = [data("sft-format") / name for name in ("SFT-good", "SFT-test1", "SFT-test4")]
    assert [len(read_ffts(path, 0, 1e4).start) > 0 for path in paths] == [True] * 3


def test_each_file_that_a_span_needs_has_one_job_and_no_other_has_any(monkeypatch):
    monkeypatch.setattr("fhough.plan.jobs.batches._MOST_BYTES", 3e5)
    for low in (125, 127, 128, 130):
        made = sfts((low, low + 1), 1)
        made = replace(made, data=made.data[:, :1800])
        for k in range(4):
            write_sfts(f"{low}-{k}.sft", made.rows(slice(12 * k, 12 * k + 12)))
    jobs = jobs_for(CONFIG)
    checks = {job.output.path: job for job in jobs.every() if job.rule == "checksums"}
    assert len(checks) == sum(job.rule == "checksums" for job in jobs.every()) == 6

    def files(paths):
        batches = (jobs.products.batches("H1")[checks[path].wildcards[1:]] for path in paths)
        return sorted(Path(file.path).stem for batch in batches for file in batch.files)

    needed = [f"{low}-{k}" for low in (127, 128) for k in range(4)]
    assert files(checks) == needed
    for job in (job for job in jobs.every() if job.rule == "ffts"):
        assert files(each.path for each in job.inputs) == needed
    wider = jobs_for(changed(CONFIG, search__frequency=[127.5, 128.5]))
    assert [job for job in wider.every() if job.rule == "checksums"] == list(checks.values())


def test_a_file_is_verified_once_for_all_spans_unless_it_changes(monkeypatch):
    path, read = write_sfts("a.sft", sfts((127, 129))), []
    for module in ("inputs.ffts.dataset", "scripts.checksums"):
        monkeypatch.setattr(
            f"fhough.{module}.check_sums",
            lambda *given: read.append(given) or checksums.check_sums(*given),
        )
    jobs = run_jobs(CONFIG, "checksums")
    spans = [job for job in jobs.every() if job.rule == "ffts"]
    for job in spans:
        run_job(jobs, job)
    assert (len(spans), len(read)) == (2, 1)
    damage(path)
    with pytest.raises(InputError, match="wrong checksum"):
        run_job(jobs, spans[0])
