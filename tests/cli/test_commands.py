import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from fhough.cli.main import main

from support import ROOT
from support.workflow import SMALL, changed, save


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, SMALL)


def call(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("name", main.commands)
def test_every_option_has_help(name):
    assert all(each.help for each in main.commands[name].params if each.param_type_name == "option")
    assert f"{name} [OPTIONS]" in call(name, "--help")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plan nothing.yaml", "nothing.yaml: cannot be read"),
        ("run .", ".: cannot be read"),
        ("inspect search.yaml", "search.yaml: is not SFT"),
        ("init . -o new.yaml", "holds no file that ends in"),
        ("gather search.yaml", "no band is finished"),
        ("plan search.yaml --plot plan.gif", "must end in .png"),
        ("plan search.yaml --plot search.yaml/plan.png", "cannot be written"),
        ("run search.yaml --redo 1 2", "no band of search.frequency"),
        ("sensitivity search.yaml --asd a --asd b", "name the dataset"),
        ("followup search.yaml --frequency nan --ra 1 --dec 1", "nan is not a number"),
        ("followup search.yaml --frequency 48 --ra 1 --dec 1 --reach nan", "--reach: nan is not"),
        ("followup search.yaml --second-spindown nan", "--second-spindown: nan is not"),
        ("plan search.yaml --budget nan", "--budget: nan is not"),
    ],
)
def test_a_users_mistake_gets_one_line(command, words):
    (line,) = call(*command.split(), status=2).splitlines()
    assert line.startswith("Error: ")
    assert words in line


def test_the_plan_comes_as_json_and_as_a_plot():
    summary = json.loads(call("plan", "search.yaml", "--json", "--plot", "plan.png"))
    assert (summary["blocks"][0]["bands"], summary["rules"]["hough"]["jobs"]) == (2, 4)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert "missing:     2 bands" in call("status", "search.yaml", status=1)


def test_sensitivity_is_predicted_before_the_data_are_there():
    config = yaml.safe_load((ROOT / "config" / "o3.yaml").read_text())
    save(".", changed(config, search__frequency=[126, 130], search__statistic="peaks"))
    curve = Path("asd.txt")
    curve.write_text("10 1e-22\n100 4e-24\n200 4e-24\n2000 2e-23\n")
    assert "h0_paper is for a source of average strength" in call(
        "sensitivity", "search.yaml", "--asd", curve
    )
    with Path("results/o3/sensitivity.csv").open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    assert [row["t_fft"] for row in rows] == [8192, 8192, 4096, 4096]
    # Halving T_FFT costs 2^(1/4), and an isotropic population needs about 1.7 times the paper's h0.
    assert rows[1]["depth"] / rows[2]["depth"] == pytest.approx(2**0.25, rel=0.04)
    assert all(1.4 < row["h0_population"] / row["h0_paper"] < 2.1 for row in rows)
    assert Path("results/o3/sensitivity.png").exists()


def test_a_job_whose_log_is_on_a_full_disk_says_so():
    with Path("/dev/full").open("w") as log:
        command = [sys.executable, "-m", "fhough.scripts", "report", "plan.json"]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=log, text=True, check=False)
    assert done.returncode != 0
    assert done.stdout == "Error: a job cannot write its log: No space left on device\n"
