"""Data without live time are reported as such. The jobs run in this process, to save time."""

from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.plan.jobs.products import CHUNK
from fhough.scripts.dispatch import run_job

from support import strain
from support.workflow import SMALL, changed, jobs_for, table

RATE, START = 64, 2362 * CHUNK


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_jobs(config):
    jobs = jobs_for(config)
    spans = jobs.plan.spans
    of_spans = (job for span in spans for job in jobs.of_span(span))
    for job in [*jobs.of_block(jobs.plan.block_of(spans[0])), *of_spans, *jobs.final()]:
        run_job(jobs, job)


def test_an_empty_chunk_is_noted_and_an_empty_dataset_refused(capsys):
    search = {"frequency": [20, 20.5], "spindown": [0, 0], "t_fft": 128}
    config = {
        "output": "out",
        "datasets": {"H1": {"format": "strain", "files": "*.hdf5"}},
        "search": search,
    }
    strain.write_hdf5(Path(), "H1", START + 1000, RATE, np.full(4096 * RATE, np.nan))
    with pytest.raises(InputError, match=r"datasets\.H1: has no live time at 0-128 Hz"):
        run_jobs(config)
    assert not Path("out/sfdb/H1/block0-128.parquet").exists()

    strain.write_hdf5(Path(), "H1", START + CHUNK + 5000, RATE, strain.white_noise(8192, RATE))
    capsys.readouterr()
    run_jobs(config)
    assert f"no live time in the chunk at GPS {START}" in capsys.readouterr().err
    assert "20,20.5,128,searched" in Path("out/bands.csv").read_text().replace(".0,", ",")


def test_a_band_that_lines_cover_says_so_and_has_no_limit():
    Path("lines.txt").write_text("40 60\n")
    changes = {
        "datasets__L1__lines": "lines.txt",
        "search__statistic": "power",
        "limits__compute": True,
    }
    run_jobs(changed(SMALL, **changes))
    warning = "No usable data in L1: 47.85-48.15 Hz."
    assert Path("out/summary.txt").read_text().startswith(warning)
    assert warning in Path("out/report.html").read_text()
    assert [(row["status"], row["h0"]) for row in table(".", "out/upper_limits.parquet")] == [
        ("no data", None)
    ] * 2


def test_power_runs_from_the_data_to_the_report():
    run_jobs(changed(SMALL, search__statistic="power", search__frequency=[47.85, 48]))
    assert [row["status"] for row in table(".")][:2] == ["survived", "vetoed"]
    assert "Cells of power" in Path("out/report.html").read_text()
