"""Several targets in one search, and a range of spin-downs that is widened."""

import csv
from pathlib import Path

import pytest

from fhough.errors import InputError

from support.workflow import (
    SIGNAL,
    SMALL,
    changed,
    fhough,
    jobs_for,
    pending,
    run,
    run_jobs,
    survivors,
    table,
)

TARGETS = [
    {"name": "Cas A", "ra": "23:23:27.9", "dec": "+58:48:42", "age": 330, "distance": 3.3},
    {"name": "<b>$x_1$ & 'y'", "ra": SIGNAL["ra"], "dec": SIGNAL["dec"], "age": 2000},
]
NARROW = changed(SMALL, search__frequency=[47.9, 47.96], search__statistic="coherent")
SEVERAL = changed(NARROW, targets=TARGETS, search__spindown=None, search__distance=1)


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def alone(config, target, output):
    keys = {f"search__{key}": target[key] for key in ("age", "distance") if key in target}
    sky = {"ra": target["ra"], "dec": target["dec"], "radius": 0}
    return changed(config, targets=None, output=output, search__sky=sky, **keys)


@pytest.mark.system
def test_targets_share_their_data_and_get_one_table_and_page():
    config = changed(SEVERAL, background={"share": 0.1}, limits={"compute": True, "injections": 40})
    output = run(".", config)
    assert [row["target"] for row in survivors(".")] == [TARGETS[1]["name"]]
    assert "in all targets" in output
    assert len(list(Path("out").rglob("*.h5"))) == 4  # an SFDB and a peakmap of each detector
    limits = list(csv.DictReader(Path("out/upper_limits.csv").read_text().splitlines()))
    assert [row["target"] for row in limits] == [each["name"] for each in TARGETS]
    assert float(limits[0]["h0_age"]) == pytest.approx(1.2e-24, rel=0.01)  # as published for Cas A
    assert float(limits[0]["ellipticity"]) == pytest.approx(
        3.3 * float(limits[0]["ellipticity_at_1kpc"])
    )
    page = Path("out/report.html").read_text()
    assert "<b>" not in page
    assert 'href="targets/Cas_A/report.html"' in page
    assert "We searched Cas A, at" in Path("out/targets/Cas_A/paper/methods.tex").read_text()
    assert "complete" in fhough(".", "status", "search.yaml")

    more = changed(config, targets=[*TARGETS, {"name": "old", "ra": 2, "dec": 0, "age": 5000}])
    assert pending(".", config) == {}
    assert set(pending(".", more).values()) == {1}
    assert not {"ffts", "peakmap"} & set(pending(".", more))


@pytest.mark.system
@pytest.mark.parametrize("spindown", [[-1e-9, 0], None])
def test_targets_on_a_shared_sfdb_give_the_rows_of_separate_searches(spindown):
    """An older star's own peakmap is narrower, so its noise level differs a little."""
    made = run_jobs(changed(NARROW, output="data", search__spindown=[-5e-9, 0]), "peakmap")
    shared = {name: {"format": "sfdb", "files": "data"} for name in made.plan.datasets}
    config = changed(SEVERAL, datasets=shared, signals=None)
    config["search"]["spindown"] = spindown
    jobs = run_jobs(config, "gather")
    for k, (folder, target) in enumerate(zip(jobs.plan.each_target, TARGETS, strict=True)):
        run_jobs(alone(config, target, f"{k}"), "gather")
        ours, theirs = (
            table(each, "candidates.parquet") for each in (f"out/targets/{folder}", f"{k}")
        )
        if spindown or not k:
            assert ours == theirs != []
        for name, error in (("frequency", 1e-6), ("coherent_cr", 0.2), ("status", 0)):
            assert [r[name] for r in ours] == pytest.approx([r[name] for r in theirs], abs=error)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"search__sky": {"ra": 1, "dec": 1, "radius": 0}}, "search.sky: is set beside `targets`"),
        ({"targets": [{"name": "a", "ra": 1, "dec": 0}]}, "'a' has no `age`"),
        (
            {"targets": [{"name": "a", "ra": 350.9, "dec": 0}]},
            r"targets\.0\.ra: 350.9 is not within",
        ),
        ({"targets": [{"name": "a", "ra": 1, "dec": 0, "ages": 1}]}, "did you mean `age`"),
        ({"targets": [TARGETS[0], TARGETS[0] | {"name": "cas_a"}]}, "would share a folder"),
        ({"targets": "none.csv"}, "targets: 'none.csv' matches no file"),
    ],
)
def test_targets_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        jobs_for(changed(SEVERAL, **changes))


def test_a_name_cannot_lead_out_of_the_output_folder():
    named = {"../..": {"ra": 1, "dec": 0, "age": 999}, "-{x}/ü": {"ra": 2, "dec": 0, "age": 999}}
    plans = jobs_for(changed(SEVERAL, targets=named)).plan.each_target.values()
    assert sorted(each.config.output for each in plans) == [
        "out/targets/_._..",
        "out/targets/__x___",
    ]


@pytest.mark.system
def test_a_wider_range_of_spindowns_searches_only_the_new_part():
    first = changed(NARROW, search__spindown=[-5e-9, -3e-9], search__statistic="power")
    run(".", first, "--until", "followup")
    kept = {path: path.stat().st_mtime_ns for path in Path("out/hough").rglob("*.parquet")}
    wider = changed(first, search__spindown=[-8e-9, 1e-9])
    assert pending(".", wider)["hough"] == 4  # below and above, in each dataset
    run(".", wider)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept != {}
    (star,) = survivors(".")
    assert star["spindown"] == pytest.approx(SIGNAL["spindown"], abs=4 * star["spindown_error"])
    assert star["outside"] == ""
    assert pending(".", wider) == {}

    plan = jobs_for(wider).plan
    strips = [plan.strips("H1", plan.spans[0])[suffix][0] for suffix in ("-1", "", "-2")]
    searched = [n for each in strips for n in each.first_grid(plan.spans[0]).spindown_numbers]
    assert searched == list(plan.first_grid(plan.spans[0]).spindown_numbers)
    assert jobs_for(changed(wider, search__k_sky=2)).plan.narrower == ()
