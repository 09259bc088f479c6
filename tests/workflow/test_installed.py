"""The package, installed in a new environment away from the checkout."""

import os
import subprocess
import sys

import pytest

from support import ROOT
from support.workflow import begin, end, pulsar_config, save, survivors

pytestmark = pytest.mark.system


def test_a_wheel_finds_pulsar03_and_writes_the_report(tmp_path):
    save(tmp_path, pulsar_config("03"))
    scripts = tmp_path / "env" / "bin"
    subprocess.run([sys.executable, "-m", "venv", scripts.parent], check=True)
    subprocess.run(
        [scripts / "pip", "wheel", "--quiet", "--no-deps", ROOT], cwd=tmp_path, check=True
    )
    pins, wheel = ROOT / "envs" / "requirements.txt", next(tmp_path.glob("*.whl"))
    subprocess.run([scripts / "pip", "install", "--quiet", "--constraint", pins, wheel], check=True)

    def fhough(*arguments):
        status, output = end(
            begin([scripts / "fhough", *arguments], tmp_path, env={"PATH": os.defpath})
        )
        assert status == 0, output
        return output

    assert "workflow/profiles/slurm" in fhough(
        "run", "search.yaml", "--profile", "slurm", "--dry-run"
    )
    fhough("run", "search.yaml", "--cores", "2")
    assert [round(row["frequency"], 6) for row in survivors(tmp_path)] == [108.857159]
    assert "108.857159" in (tmp_path / "out" / "report.html").read_text()
    assert not list(scripts.parent.rglob("fhough/**/*.nb[ic]"))  # an install may be read-only
