"""The package, installed in a new environment away from the checkout."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fhough import api

from support import ROOT, lal
from support.workflow import SIGNAL, SMALL, begin, end, save, survivors

pytestmark = pytest.mark.system


def save_search_of_sfts(folder):
    """SFTs, not a simulated dataset, so that the installed LAL is used too."""
    times = np.array([[SMALL["datasets"]["H1"][key] for key in ("start", "end")]], float)
    source = api.Source(**SIGNAL, ref_time=times.mean())
    for seed, name in enumerate(("H1", "L1")):
        sfdb = api.simulate(
            name, times, (47.6, 48.3), 1800, 1e-23, sources=[source], seed=seed, interlaced=False
        )
        lal.write_sfts(folder / f"{name}.sft", sfdb)
    datasets = {name: {"format": "sft", "files": f"{name}.sft"} for name in ("H1", "L1")}
    search = {"frequency": [47.85, 48], "spindown": SMALL["search"]["spindown"]}
    save(folder, {"output": "out", "datasets": datasets, "search": search})


def test_a_wheel_finds_a_signal_and_writes_the_report(tmp_path):
    save_search_of_sfts(tmp_path)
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
    (found,) = survivors(tmp_path)
    assert found["frequency"] == pytest.approx(
        SIGNAL["frequency"], abs=4 * found["frequency_error"]
    )
    assert f"{found['frequency']:.7f}" in (tmp_path / "out" / "report.html").read_text()
    assert not list(scripts.parent.rglob("fhough/**/*.nb[ic]"))  # an install may be read-only
