"""A search under way keeps its cut into jobs, whatever becomes of the cost model's rates."""

import json
import os
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner

from fhough.cli.main import main
from fhough.plan.cost.rates import TIME
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.model import name_of
from fhough.plan.store import plan_path, read_plan, write_plan

from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for, save

# Its low bands share spans, and its high ones have several patches.
CONFIG = changed(
    SMALL,
    signals=None,
    search__frequency=[4.5, 60],
    search__t_fft=8192,
    search__spindown=[-1e-8, 2e-9],
    search__ref_time=START + 50 * DAY,
    followup__per_band=2,
    jobs__minutes=1,
    **{f"datasets__{name}__end": START + 100 * DAY for name in ("H1", "L1")},
)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=[4, 1 / 4], ids=["slower", "faster"])
def refit(request):
    """Puts other rates in force, for the rest of the test."""
    with mock.patch.dict(vars(TIME)):
        scaled = ("hough_scan", "hough_build", "hough_tile_vote", "hough_tile", "hough_refine")
        yield lambda: vars(TIME).update({k: request.param * getattr(TIME, k) for k in scaled})


def begin(config):
    """Leave in the output folder what a run does once it has started every transform."""
    jobs = jobs_for(config)
    write_plan(jobs.plan)
    for span in jobs.plan.spans:
        Path(config["output"], "hough", name_of(span)).mkdir(parents=True, exist_ok=True)
    return jobs


def patches(jobs, *searches):
    """The settings of each, by its path within the output folder."""
    return {
        (Path(patch.path).relative_to(jobs.plan.config.output), patch.key)
        for span in jobs.plan.spans
        for search in searches or jobs.plan.searches
        for patch in jobs.products.hough(search, span)
    }


def elsewhere(config):
    return jobs_for(changed(config, output="new"))


@pytest.mark.parametrize("statistic", ["peaks", "coherent"])
def test_other_rates_cut_only_a_new_output(refit, statistic):
    config = changed(CONFIG, search__statistic=statistic)
    write_plan((before := jobs_for(config)).plan)
    refit()
    assert jobs_for(config).plan == before.plan
    new = elsewhere(config).plan
    assert new.spans != before.plan.spans
    assert new.patches["59-60"] != before.plan.patches["59-60"]


def test_a_job_on_a_cluster_and_the_plan_command_keep_the_cut(refit):
    before = begin(CONFIG)
    ours, count = patches(before), len(before.every())
    refit()
    assert patches(Jobs(read_plan(plan_path(before.plan)))) == ours
    shown = CliRunner().invoke(main, ["plan", "--json", save(".", CONFIG)], catch_exceptions=False)
    assert json.loads(shown.stdout)["jobs"] == count


@pytest.mark.parametrize(
    "changes",
    [
        {"search__frequency": [2, 70]},
        {"followup__per_band": 200},
        {"limits__compute": True},
        {"jobs__max_minutes": 600, "jobs__max_memory_gb": 64},
    ],
    ids=str,
)
def test_a_change_that_needs_no_other_patches_keeps_them(refit, changes):
    ours = patches(begin(CONFIG))
    refit()
    assert ours <= patches(after := begin(changed(CONFIG, **changes)))
    assert jobs_for(changed(CONFIG, **changes)).plan == after.plan


def test_a_changed_dataset_keeps_the_patches_of_the_other(refit):
    before = begin(CONFIG)
    refit()
    after = jobs_for(changed(CONFIG, datasets__L1__end=START + 120 * DAY))
    assert patches(after, "H1") == patches(before, "H1")
    assert after.plan.patches["59-60"]["L1"] != before.plan.patches["59-60"]["L1"]


@pytest.mark.parametrize(
    "changes",
    [{"jobs__minutes": 0.2}, {"jobs__max_minutes": 1}, {"search__spindown": [-4e-8, 0]}],
    ids=str,
)
def test_shorter_jobs_or_more_work_are_cut_anew(changes):
    before, config = begin(CONFIG), changed(CONFIG, **changes)
    assert jobs_for(config).plan.patches == elsewhere(config).plan.patches != before.plan.patches


@pytest.mark.parametrize("changes", [{"jobs__max_memory_gb": 1.6}, {"followup__per_band": 500}])
def test_spans_that_no_longer_fit_the_cluster_are_cut_anew(changes):
    config = changed(CONFIG, jobs__minutes=5, jobs__max_minutes=60, coincidence__keep=50)
    before, config = begin(config), changed(config, **changes)
    assert jobs_for(config).plan.spans == elsewhere(config).plan.spans != before.plan.spans


def test_an_earlier_plan_serves_where_the_latest_does_not(refit):
    first = begin(CONFIG)
    os.utime(plan_path(first.plan), (0, 0))
    refit()
    begin(changed(CONFIG, search__frequency=[50, 55]))
    begin(changed(CONFIG, jobs__minutes=0.1))
    assert jobs_for(CONFIG).plan == first.plan


@pytest.mark.parametrize("content", [b"", b"\xff{", b"[]", b'{"kind": "plan"}'])
def test_a_damaged_plan_is_passed_over(refit, content):
    first = begin(CONFIG)
    Path("out/plans/0123456789abcdef.json").write_bytes(content)
    Path(plan_path(first.plan)).rename("away.json")
    assert jobs_for(CONFIG).plan == first.plan  # the same rates cut it alike
    Path("away.json").rename(plan_path(first.plan))
    refit()
    assert jobs_for(CONFIG).plan == first.plan


def test_a_plan_without_patches_keeps_its_spans(refit):
    first = begin(CONFIG)
    stored = json.loads((path := Path(plan_path(first.plan))).read_text())
    del stored["plan"]["patches"]
    path.write_text(json.dumps(stored | {"format_version": 1}))
    assert patches(Jobs(read_plan(str(path)))) == patches(first)
    refit()
    assert jobs_for(CONFIG).plan.spans == first.plan.spans
