import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.inputs.config import read_yaml
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.model import name_of
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.store import plan_path, read_plan, write_plan
from fhough.sfdb.simulation import simulate

from support import ROOT
from support.lal import write_sfts
from support.simulation import span as days
from support.workflow import SMALL, changed, jobs_for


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


@pytest.mark.system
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
    for name in ("H1", "L1"):
        write_sfts(
            f"{name}.sft", simulate(name, days(0.5), (100, 100.2), 1800, 1e-23, interlaced=False)
        )
    datasets = {name: {"format": "sft", "files": f"{name}.sft"} for name in ("H1", "L1")}
    config = changed(SMALL, datasets=datasets, signals=None, search__frequency=[100.05, 100.1])
    with pytest.raises(
        InputError, match=r"search.frequency: \[100.0, 101.0\] needs .* covers 99.99"
    ):
        jobs_for(changed(config, search__frequency=[100, 101]))
    with pytest.raises(InputError, match=r"datasets\.H1\.files: .*L1\.sft: is from L1, not H1"):
        jobs_for(changed(config, datasets__H1__files="*.sft"))
    with pytest.raises(InputError, match=r"datasets\.L1: .* no live time"):
        jobs_for(changed(config, datasets__L1__start="2021-04-01"))


def test_the_plan_says_what_it_read_and_what_that_removes():
    Path("lines.csv").write_text("fmin,fmax\n55.5,56.25\n56.2,56.3\n58.5,58.5\n300,301\n")
    Path("times.txt").write_text("1238200000 1238230000\n1238240000 1238300000\n")
    Path("a.par").write_text("F0 28\nF3 1e-30\nRAJ 4:00\nDECJ 30:00\nPEPOCH 58596\n")
    changes = {"datasets__H1__lines": "lines.csv", "datasets__H1__segments": "times.txt"}
    config = changed(SMALL, search__frequency=[55, 60], injections="a.par", **changes)
    summary = summarise(jobs_for(config))
    facts, text = summary["datasets"]["H1"], as_text(summary)
    assert (facts["lines"], facts["segments"]) == (4, 2)
    assert facts["segments_remove"] == pytest.approx(0.1)
    shares = {band["low"]: band["share"] for band in facts["lines_remove_by_band"]}
    assert shares == pytest.approx({55: 0.5, 56: 0.3, 58: 1 / 1024}, abs=0.9 / 1024)
    assert "lines.csv: 4 rows of `fmin, fmax`" in text
    assert "4 known lines, removing 16% of the range: 50% of 55-56, 30% of 56-57" in text
    assert "Not covered in H1 (known lines): 55.5-56.3, 58.5 Hz" in text
    assert "injection a: 56 Hz and 0 Hz/s at GPS 1240012749, ra 1.0472, dec 0.5236" in text
    assert [warning.split(": ")[-1] for warning in summary["warnings"]] == [
        "the track leaves out F3."
    ]
    narrow = summarise(jobs_for(changed(config, search__frequency=[55.4, 56.4])))
    assert "the known lines remove 80.1% of search.frequency" in narrow["warnings"][1]


@pytest.mark.parametrize(("name", "warned"), [("H2", False), ("O1", True)])
def test_any_detector_is_planned_and_a_bar_is_pointed_out(name, warned):
    summary = summarise(jobs_for(changed(SMALL, datasets={name: SMALL["datasets"]["H1"]})))
    assert summary["datasets"][name]["detector"] == name
    assert any("resonant bar" in warning for warning in summary["warnings"]) == warned


def test_a_stored_plan_gives_the_same_jobs():
    Path("a.par").write_text("F0 24\nRAJ 4:00\nDECJ 30:00\nPEPOCH 58596\n")
    jobs = jobs_for(changed(SMALL, injections="a.par"))
    write_plan(jobs.plan)
    stored = read_plan(plan_path(jobs.plan))
    assert stored == jobs.plan
    assert Jobs(stored).products.result().key == jobs.products.result().key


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
