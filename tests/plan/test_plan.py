import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.config import read_yaml
from fhough.plan.model import name_of
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.store import plan_path, read_plan, write_plan

from support import ROOT, data
from support.workflow import SMALL, changed, jobs_for, pulsar_config


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hough_jobs(jobs):
    every = (job for span in jobs.plan.spans for job in jobs.of_span(span))
    return {job.output.path: job.params for job in every if job.rule == "hough"}


@pytest.mark.parametrize("seed", range(12))
def test_bands_cover_any_range_once_and_widening_keeps_every_job(seed):
    random = np.random.default_rng(seed)
    low = round(random.uniform(110, 130), int(random.integers(5)))
    high = round(low + random.uniform(0.01, 15), 3)
    width, minutes = [0.1, 0.3, 1, 2.5][seed % 4], [0.1, 2, 60][seed % 3]
    config = changed(SMALL, search__t_fft=None, search__band_width=width, jobs__minutes=minutes)
    narrow = jobs_for(changed(config, search__frequency=[low, high]))
    for span in narrow.plan.spans:
        Path("out/hough", name_of(span)).mkdir(parents=True)
    wide = jobs_for(changed(config, search__frequency=[low - 7.25, high + 5.5]))
    assert hough_jobs(narrow).items() < hough_jobs(wide).items()
    for plan in (narrow.plan, wide.plan):
        bands = [band for span in plan.spans for band in plan.bands(span)]
        assert (bands[0][0], bands[-1][1]) == pytest.approx(plan.config.search.frequency)
        assert all(first[1] == second[0] for first, second in itertools.pairwise(bands))
        assert all(0 < b - a <= width + 1e-6 and not a < 128 < b for a, b in bands)


def test_o3_is_planned_without_its_data():
    jobs = jobs_for(read_yaml(ROOT / "config" / "o3.yaml"), allow_missing=True)
    summary = summarise(jobs)
    assert [block["t_fft"] for block in summary["blocks"]] == [8192, 4096, 2048, 1024]
    assert sum(block["bands"] for block in summary["blocks"]) == 2038
    assert 1000 < summary["jobs"] <= 30_000
    assert summary["rules"]["hough"]["core_hours"] > summary["core_hours"] / 2
    assert summary["blocks"][1]["patches"][1] > 1
    assert any(len(jobs.plan.bands(span)) > 1 for span in jobs.plan.spans)
    assert "Not covered in H1 (no data on disk): 10-2048 Hz" in as_text(summary)
    assert "needs a second spin-down" in summary["warnings"][2]


def test_a_long_t_fft_and_known_lines_are_pointed_out():
    Path("lines.txt").write_text("1000.2 1000.4\n")
    changes = {
        "search__frequency": [1000, 1001],
        "search__t_fft": 4096,
        "datasets__H1__lines": "lines.txt",
    }
    text = as_text(summarise(jobs_for(changed(SMALL, **changes))))
    assert "T_FFT = 4096 s is too long" in text
    assert "Not covered in H1 (known lines): 1000.2-1000.4 Hz" in text


def test_resources_grow_with_each_retry():
    jobs = jobs_for(SMALL)
    job = jobs.find("hough", "48-48.15", "H1", "1of1")
    assert jobs.megabytes(job) * 1e6 >= job.cost.memory
    assert jobs.megabytes(job, 3) == pytest.approx(4 * jobs.megabytes(job), abs=400)
    assert jobs.minutes(job, 3) == pytest.approx(4 * jobs.minutes(job), abs=4)


YEAR = {f"datasets__{name}__end": 1269700000 for name in ("H1", "L1")}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"search__frequency": [10, 2000], "search__band_width": 0.001}, "limit of 50,000"),
        ({"search__spindown": [-1, 0]}, "limit is 300,000"),
        ({"search__frequency": [2000, 2001], "search__t_fft": 65536}, "limit of 2e+07"),
        ({"search__frequency": [10, 2000], "jobs__minutes": 0.001, **YEAR}, "limit of 200,000"),
        ({"search__t_fft": 200_000}, "search.t_fft: 200000 s is too long"),
        ({"injections": "nothing/*.par"}, "injections: 'nothing/*.par' matches no file"),
    ],
)
def test_what_cannot_work_is_refused_with_its_limit(changes, words):
    with pytest.raises(InputError) as refusal:
        jobs_for(changed(SMALL, **changes))
    assert words in str(refusal.value)


def test_files_that_do_not_fit_the_config_are_refused():
    config = pulsar_config("03")
    with pytest.raises(
        InputError, match=r"search.frequency: \[108.0, 109.0\] needs .* covers 108.6"
    ):
        jobs_for(changed(config, search__frequency=[108, 109]))
    with pytest.raises(InputError, match=r"datasets\.H1\.files: .*L-2367.* is from L1, not H1"):
        jobs_for(changed(config, datasets__H1__files=f"{data('o1-pulsar03')}/*.sft"))
    with pytest.raises(InputError, match=r"datasets\.L1: .* no live time"):
        jobs_for(changed(config, datasets__L1__start="2019-04-01"))


def test_a_stored_plan_gives_the_same_jobs():
    jobs = jobs_for(SMALL)
    write_plan(jobs.plan)
    assert read_plan(plan_path(jobs.plan)) == jobs.plan


def test_parsing_the_workflow_imports_nothing_heavy():
    code = "import sys, fhough.plan.snakefile; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {
        "numba",
        "astropy",
        "lal",
        "lalpulsar",
        "scipy",
        "matplotlib",
        "h5py",
        "pyarrow",
    } & {*loaded}
