"""What Snakemake's users expect of a workflow."""

import sys
import zipfile

import pytest
import yaml

from support import ROOT
from support.workflow import SMALL, begin, changed, end, job_counts, survivors

NARROW = changed(SMALL, search__frequency=[47.9, 47.96])
IMPORTING = f"""
module first:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["first"]

module second:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["second"]

use rule * from first as first_*
use rule * from second as second_*

rule mine:
    default_target: True
    input: "one/candidates.csv", "two/report.html"
    output: "mine.txt"
    shell: "head -n 2 {{input[0]}} > {{output}}"
"""


def snakemake(folder, *options, status=0):
    code, output = end(begin([sys.executable, "-m", "snakemake", *options], folder))
    assert code == status, output[-4000:]
    return output


def importing(folder, text=IMPORTING):
    second = changed(NARROW, output="two", signals=None, followup__per_band=1)
    (folder / "Snakefile").write_text(text)
    (folder / "both.yaml").write_text(
        yaml.safe_dump({"first": NARROW | {"output": "one"}, "second": second})
    )
    return "--configfile", "both.yaml", "--cores", "2"


@pytest.mark.system
def test_the_linter_is_content(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--lint", "--snakefile", ROOT / "Snakefile")


def test_the_conda_environment_has_the_tested_versions():
    pinned = [
        line for line in (ROOT / "envs/requirements.txt").read_text().splitlines() if "==" in line
    ]
    listed = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]["pip"]
    assert listed == [line for line in pinned if not line.startswith("#") and "condor" not in line]


@pytest.mark.system
def test_a_prefix_is_refused_with_what_to_do(tmp_path):
    text = IMPORTING.replace('config["first"]', 'config["first"]\n    prefix: "a"')
    options = importing(tmp_path, text.replace('"one/', '"a/one/'))
    assert "set `output` instead" in snakemake(tmp_path, *options, "--dry-run", status=2)


@pytest.mark.system
def test_another_workflow_imports_two_searches_and_reports_on_them(tmp_path):
    options = importing(tmp_path)
    counts = job_counts(snakemake(tmp_path, *options))
    assert (counts["first_hough"], counts["second_hough"]) == (2, 2)
    assert "survived" in (tmp_path / "mine.txt").read_text()
    assert not survivors(tmp_path, "two")
    assert "Nothing to be done" in snakemake(tmp_path, *options)
    assert job_counts(snakemake(tmp_path, *options, "--dry-run", "-F"))["second_report"] == 1
    snakemake(tmp_path, *options, "--report", "report.zip")
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        assert any(name.endswith("/sky.pdf") for name in report.namelist())
        assert "Survivors come first" in report.read("report/report.html").decode()
