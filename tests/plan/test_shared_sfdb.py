"""What a plan makes of another search's SFDB."""

from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.plan.store import write_plan
from fhough.scripts.dispatch import run_job
from fhough.scripts.loading import stored_ffts

from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for

MAKER = changed(SMALL, output="made", datasets__L1=None, datasets__H1__end=START + DAY)


@pytest.fixture(autouse=True)
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return make(MAKER)


def make(config):
    jobs = jobs_for(config)
    write_plan(jobs.plan)
    for job in (job for job in jobs.every() if job.rule == "ffts"):
        run_job(jobs, job)
    return jobs


def using(files="made", **changes):
    config = changed(SMALL, datasets={"H1": {"format": "sfdb", "files": files}}, signals=None)
    return jobs_for(changed(config, **changes))


def starts(jobs):
    parts = stored_ffts(jobs.products, "H1", jobs.plan.spans[0]).parts()
    return np.concatenate([part.start for part in parts])


@pytest.mark.parametrize("files", ["made", "made/sfdb", "made/sfdb/H1", "made/sfdb/*/*.h5"])
def test_it_has_the_same_times_and_spans_and_makes_no_ffts(made, files):
    jobs = using(files, search__t_fft=None)
    assert (jobs.plan.spans, jobs.plan.ref_time) == (made.plan.spans, made.plan.ref_time)
    assert np.array_equal(starts(jobs), starts(made))
    assert jobs.every()[0].rule == "peakmap"


def test_no_fft_holds_a_time_that_is_not_wanted(made):
    np.savetxt("good.txt", START + np.array([[5000, 30_000], [40_000, 80_000]]), fmt="%d")
    every, ours = starts(made) - START, starts(using(datasets__H1__segments="good.txt")) - START
    inside = [a >= 5000 and a + 1024 <= 80_000 and not 30_000 - 1024 < a < 40_000 for a in every]
    assert ours.tolist() == every[inside].tolist()


def test_the_files_of_an_earlier_plan_are_not_taken():
    make(changed(MAKER, datasets__H1__seed=1, search__frequency=[47.9, 47.95]))
    (file,) = using(search__frequency=[47.9, 47.95]).plan.datasets["H1"].files
    assert file.name == "47.9-47.95.h5"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"search__t_fft": 2048}, "has FFTs of 1024 s at 47.85 Hz, and this search needs 2048 s"),
        ({"search__frequency": [47, 48]}, "datasets.H1 covers 47.7"),
        ({"datasets__H1__detector": "L1"}, "holds an SFDB of H1, not of L1"),
        ({"datasets__H1__files": "made/plans"}, "holds no finished SFDB"),
        ({"datasets__H1__start": START + 2 * DAY}, "no live time within"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        using(**changes)


def test_a_file_that_changes_under_a_run_is_refused():
    jobs = using()
    Path(jobs.plan.datasets["H1"].files[0].path).write_bytes(b"")
    with pytest.raises(InputError, match="has changed since this run began"):
        starts(jobs)
