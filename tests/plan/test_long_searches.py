"""Planning long coherences, directed searches and budgets."""

import json
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from fhough.cli.main import main
from fhough.errors import InputError
from fhough.inputs.config import read_yaml
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.store import plan_path, read_plan, write_plan
from fhough.theory.stars import age_limit

from support import ROOT
from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for

YEAR = {f"datasets__{name}__end": START + 360 * DAY for name in ("H1", "L1")}
LONG = changed(SMALL, search__statistic="coherent", search__t_fft=32768, **YEAR)
STAR = changed(
    LONG,
    search__frequency=[126, 130],
    search__spindown=None,
    search__age=330,
    search__sky={"ra": "23:23:27.9", "dec": "+58:48:42", "radius": 0},
)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(config, *options):
    Path("search.yaml").write_text(yaml.safe_dump(config))
    result = CliRunner().invoke(main, ["plan", "search.yaml", *options], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def settings(config):
    jobs = jobs_for(config)
    return {job.rule: job.params for job in [*jobs.of_span(jobs.plan.spans[0]), *jobs.final()]}


BACKGROUND = {"background_hough", "background_coincide", "background_followup"}


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"search__t_fft": 8192}, {"ffts", "peakmap"}),
        ({"search__t_fft": {128: 172800}}, {"ffts", "peakmap"}),
        ({"search__kept": 5000}, {"ffts", "peakmap", "hough"}),
        (
            {"search__distance": 3},
            {"ffts", "peakmap", "hough", "coincide", "followup", "limits", "gather", *BACKGROUND},
        ),
    ],
)
def test_a_change_keeps_what_does_not_depend_on_it(changes, kept):
    config = changed(LONG, limits__compute=True, search__frequency=[48, 48.1], background=None)
    before, after = settings(config), settings(changed(config, **changes))
    assert {rule for rule in before if before[rule] == after[rule]} == kept


@pytest.mark.parametrize(
    ("frequency", "t_fft", "steepest", "expected"),
    [
        (100, 9000, 1e-9, (9000, 1)),
        (100, 86400, 1e-9, (8192, 11)),
        (100, 8192, 1e-7, (4096, 2)),
        (300, 8192, 1e-9, (4096, 2)),
        (1500, 1800, 1e-9, (1800, 1)),
        (1500, 172800, 1e-9, (1024, 169)),
    ],
)
def test_a_signal_stays_in_one_bin_of_the_stored_ffts(frequency, t_fft, steepest, expected):
    ranges = {"frequency": [frequency, frequency + 0.1], "spindown": [-steepest, 0], "t_fft": t_fft}
    config = changed(STAR, **{f"search__{key}": value for key, value in ranges.items()})
    assert jobs_for(config).plan.block_of((frequency, frequency))[2:] == expected


def test_an_age_gives_each_band_its_ranges_and_jobs_share_the_spindowns():
    jobs = jobs_for(changed(STAR, jobs__minutes=1))
    ranges, seconds = jobs.plan.search_grid("coherent", (126, 127)).settings, 330 * 365.25 * DAY
    assert ranges.spindown == pytest.approx((-127 / seconds, -126 / 6 / seconds), rel=1e-9, abs=0)
    expected = 2 * ranges.spindown[1] ** 2 / 126, 7 * ranges.spindown[0] ** 2 / 127
    assert ranges.second_spindown == pytest.approx(expected, rel=1e-9, abs=0)
    summary = summarise(jobs)
    assert [block["sky_points"] for block in summary["blocks"]] == [[1, 1]] * 2
    assert summary["blocks"][0]["patches"][0] > 1
    assert "128-130 Hz: segments of 32768 s are demodulated from FFTs of 4096 s" in as_text(summary)
    write_plan(jobs.plan)
    assert Jobs(read_plan(plan_path(jobs.plan))).products.result() == jobs.products.result()


def test_the_age_limit_of_cas_a():
    """Wette et al. 2008 give 1.2e-24 for 300 years and 3.4 kpc."""
    assert age_limit(300, 3.4) == pytest.approx(1.2e-24, rel=0.04, abs=0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"search__age": None}, "search.spindown: is missing; add it, or a star's search.age"),
        ({"search__age": 1e-4}, "search.age: 0.0001 gives spin-downs beyond"),
        ({"search__braking_index": [1, 5]}, "search.braking_index: [1, 5] does not lie above 1"),
        ({"search__braking_index": [2, 5], "search__spindown": [0, 0]}, "remove one"),
        ({"search__second_spindown": [0, 1e-18]}, "search.second_spindown: follows from"),
        ({"search__second_spindown": [0, 1], "search__spindown": [0, 0]}, "check its unit"),
        ({"search__t_fft": {100: 32768}}, "search.t_fft: no frequency block ends at 100 Hz"),
        ({"search__t_fft": {"low": 32768}}, "is no block's top frequency"),
        ({"search__t_fft": 10**7}, "must hold 4 segments"),
        ({"search__kept": 0.5}, "search.kept: 0.5 is not a number of candidates"),
        ({"search__kept": 9, "search__statistic": "power"}, "search.kept: is for the second stage"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(changes, words):
    with pytest.raises(InputError) as refusal:
        jobs_for(changed(STAR, **changes))
    assert words in str(refusal.value)


@pytest.mark.parametrize(("name", "most"), [("cas-a", 400), ("o3-deep", 3000)])
def test_the_examples_are_planned_without_their_data(name, most):
    summary = summarise(jobs_for(read_yaml(ROOT / "config" / f"{name}.yaml"), allow_missing=True))
    assert 10 < summary["core_hours"] < most
    assert all("matches no file" in warning for warning in summary["warnings"])


def test_an_absurd_search_is_told_its_cost_and_is_not_run():
    config = changed(
        LONG, search__frequency=[20, 2000], search__t_fft=172800, search__spindown=[-1e-8, 0]
    )
    text = planned(config, "--plot", "plan.png")
    assert "core-years" in text
    assert "too large to run: search.t_fft" in text
    summary = json.loads(planned(config, "--json"))
    assert not summary["runnable"]
    assert summary["core_hours"] > 1e8
    with pytest.raises(InputError, match="over the limit"):
        jobs_for(config)


@pytest.mark.system
def test_a_budget_buys_depth_and_the_proposal_is_a_config_of_that_cost():
    config = changed(STAR, search__frequency=[124, 132])
    none, little, much = (
        json.loads(planned(config, "--json", "--budget", str(hours)))["proposal"]
        for hours in (0.001, 1.5, 6)
    )
    assert 0.001 < none["core_hours"] < little["core_hours"] <= 1.5 < much["core_hours"] <= 6
    assert none["depth"] < little["depth"] < much["depth"]
    lines = planned(config, "--budget", "6").split("set:")[1]
    chosen = changed(
        config, **{f"search__{k}": value for k, value in yaml.safe_load(lines).items()}
    )
    summary = summarise(jobs_for(chosen))
    assert summary["core_hours"] == pytest.approx(much["core_hours"], rel=0.1)
    assert [b["t_fft"] for b in summary["blocks"]] == [b["t_fft"] for b in much["blocks"]]
