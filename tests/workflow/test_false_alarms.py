"""The background as part of the workflow, and whether its probabilities are honest."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from fhough.plan.jobs.false_earth import false_earth
from fhough.store.tables import read_results

from support import scenes
from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for, run_jobs

pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bands(low, high, **changes):
    config = changed(SMALL, search__frequency=[low, high], **{"background": None} | changes)
    return jobs_for(config).plan.background_bands


def test_a_tenth_of_the_bands_are_drawn_evenly_and_stay_when_the_range_grows():
    wide = bands(20, 320)
    assert len(wide) == pytest.approx(30, abs=2)
    assert np.diff(wide, axis=0).max() < 20
    assert len({low % 10 for low, _ in wide}) > 7
    assert bands(50, 150) == [band for band in wide if 50 <= band[0] < 150]
    assert len(bands(47.85, 48.15)) == 1
    assert bands(20, 320, background={"share": 0}) == []
    assert len(bands(20, 30, background={"share": 1})) == 10


def test_a_larger_share_keeps_the_search_and_the_background_that_it_has():
    def jobs(share):
        config = changed(SMALL, search__frequency=[40, 60], background={"share": share})
        return {(job.rule, job.wildcards, job.params) for job in jobs_for(config).every()}

    assert {rule for rule, *_ in jobs(0.1) - jobs(1)} == {"gather", "report"}


@pytest.mark.parametrize("statistic", ["power", "coherent"])
def test_it_is_planned_to_add_under_15_percent_to_a_large_search(statistic):
    ends = {f"datasets__{name}__end": START + 120 * DAY for name in ("H1", "L1")}
    search = {"frequency": [50, 200], "spindown": [-1e-8, 2e-9], "statistic": statistic}
    every = jobs_for(changed(SMALL, search=search, background=None, **ends)).every()
    ours = sum(job.cost.seconds for job in every if job.rule.startswith("background"))
    assert 0.05 < ours / (sum(job.cost.seconds for job in every) - ours) < 0.15


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "coherent"])
def test_a_star_does_not_show_through_even_in_a_few_days_of_one_detector(statistic):
    """There the false Earth only seems to move it in right ascension."""
    config = changed(SMALL, search__statistic=statistic, background={"share": 1})
    jobs = run_jobs(config | {"datasets": {"H1": config["datasets"]["H1"]}})
    (star,) = (row for row in read_results(jobs.products.result())[0] if row.survived)
    assert star.false_alarm < 1e-3
    earth = false_earth(jobs.products)
    rows = [row for band in earth.plan.spans for row in read_results(earth.followup(band))[0]]
    assert sum(row.followed_up for row in rows) > 5
    assert not any(row.survived for row in rows)
    assert "false alarm" in Path("out/summary.txt").read_text()
    assert "false-alarm probability" in Path("out/report.html").read_text()
    assert "false-alarm" in Path("out/paper/methods.tex").read_text()
    assert Path("out/paper/background.pdf").exists()


@pytest.mark.system
@pytest.mark.parametrize("share", [0, 0.1])
def test_a_null_result_says_how_loud_its_loudest_row_was(share):
    config = changed(SMALL, signals=[], background={"share": share})
    table = read_results(run_jobs(config).products.result())[0]
    loudest = max(row.evidence for row in table if row.contends)
    assert loudest < 0
    for name in ("summary.txt", "report.html"):
        text = Path("out", name).read_text()
        assert f"has an evidence of {loudest:.1f}" in text
        assert ("and a false-alarm probability of" in text) == bool(share)
    assert ("We measured no background" in Path("out/paper/methods.tex").read_text()) != bool(share)


@pytest.mark.validate
def test_searches_without_a_star_are_under_p_at_most_that_often():
    least = []
    for seed in range(2400, 2600):
        (folder := Path(str(seed))).mkdir()
        scene = scenes.draw(seed, folder, most_stars=0, longest=20)
        rows = scenes.rows_of(scene)
        least.append(min((row.false_alarm for row in rows if row.false_alarm), default=1))
        print(seed, scene, sum(row.survived for row in rows), f"{least[-1]:.2g}")
        shutil.rmtree(folder)
    for p in (0.01, 0.1):
        assert np.mean(np.less(least, p)) <= p + 2 * math.sqrt(p * (1 - p) / len(least))
