"""Configs that the workflow refuses, or takes as they are meant."""

import os
import resource
import sys

import pytest

from support import ROOT, lal
from support.simulation import DAY, START
from support.workflow import SMALL, begin, changed, checkout, end, fhough, job_counts, run, save


def snakemake(folder, *arguments):
    return end(begin([sys.executable, "-m", "snakemake", *arguments], folder))


def test_snakemake_refuses_a_bad_config_in_one_line(tmp_path):
    checkout(tmp_path)
    save(tmp_path, changed(SMALL, search__spindwon=[0, 0]))
    status, output = snakemake(tmp_path, "-c2", "--configfile", "search.yaml")
    assert status != 0
    assert (
        output.splitlines()[-1]
        == "Error: search.spindwon: unknown key (set to [0, 0]); did you mean `spindown`?"
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.system
def test_the_demo_does_not_leak_into_a_users_search(tmp_path):
    checkout(tmp_path)
    assert job_counts(snakemake(tmp_path, "--dry-run")[1])["hough"] > 4
    save(tmp_path, changed(SMALL, datasets__L1=None))
    status, output = snakemake(tmp_path, "--dry-run", "--configfile", "search.yaml")
    assert (status, job_counts(output)["hough"]) == (0, 2)
    assert "The whole range is covered." in output


@pytest.mark.system
def test_missing_data_warn_in_the_plan_and_stop_a_run(tmp_path):
    o3 = str(ROOT / "config" / "o3.yaml")
    assert "Warning: datasets.H1.files" in fhough(tmp_path, "plan", o3)
    assert "Error: datasets.H1.files" in fhough(tmp_path, "run", o3, status=2)


@pytest.mark.system
def test_a_sites_profile_wins_over_the_default_one(tmp_path):
    checkout(tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("keep-going: false\nscheduler: ilp\n")
    ask = (
        "import sys; from snakemake.cli import parse_args; a = parse_args(sys.argv[1:])[1];"
        "print(a.keep_going, a.scheduler, a.rerun_incomplete)"
    )
    for options, variables, expected in (
        ([], {}, "True greedy True"),
        (["--profile", "slurm", "--profile=site"], {}, "False ilp True"),
        ([], {"SNAKEMAKE_PROFILE": "site"}, "False ilp True"),
    ):
        command = [sys.executable, "-c", ask, *options]
        output = end(begin(command, tmp_path, env=os.environ | variables))[1]
        assert output.splitlines()[-1] == expected


@pytest.mark.system
def test_a_refusal_is_not_tried_again_but_a_fault_of_the_system_is(tmp_path):
    config = changed(SMALL, search__frequency=[48, 48.1], datasets__L1=None)
    run(tmp_path, config, "--until", "ffts")
    (sfdb,) = tmp_path.glob("out/sfdb/H1/*.h5")
    whole = sfdb.read_bytes()
    sfdb.write_bytes(whole[:5000])
    output = run(tmp_path, config, "--retries", "2", status=1)
    assert "is truncated, damaged" in output
    assert "Trying to restart" not in output
    sfdb.write_bytes(whole)
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))}
    output = run(tmp_path, config, "--retries", "1", status=1, **limited)
    assert output.count("Trying to restart") == 1


@pytest.mark.system
def test_odd_paths_never_reach_a_shell_as_code(tmp_path):
    folder = tmp_path / "my work"
    odd = folder / """it's {a} "$(touch run)" `touch run` $HOME; [1]"""
    odd.mkdir(parents=True)
    made = lal.make_sfts(tmp_path, [], ["H1"], START, 2 * DAY, (47.5, 48.5))["H1"]
    path = made.rename(odd / "a b{0}$.sft")
    dataset = {"H1": {"format": "sft", "files": str(path)}}
    output = "out put; touch run & (x) #é"
    run(
        folder,
        changed(SMALL, output=output, datasets=dataset, signals=None, search__frequency=[48, 48.1]),
    )
    assert (folder / output / "report.html").exists()
    assert not list(tmp_path.rglob("run"))
