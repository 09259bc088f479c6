"""Running the commands as a user does."""

import copy
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq
import yaml

from fhough.config.validation import validate
from fhough.physics.source import Source
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.resolve.search import make_plan

from support import ROOT, data
from support.simulation import DAY, START

SIGNAL = {
    "frequency": 47.93,
    "spindown": -4e-10,
    "ra": 1.0,
    "dec": 0.5,
    "h0": 1.2e-24,
    "cos_iota": 0.7,
}
_DATASET = {
    "format": "simulated",
    "noise": 1e-23,
    "start": 1238166018,
    "end": 1238166018 + 6 * 86400,
}
# No span reaches over a multiple of 16 Hz, so these two bands have jobs of their own.
SMALL = {
    "output": "out",
    "datasets": {"H1": _DATASET, "L1": _DATASET},
    "signals": [SIGNAL],
    "search": {
        "frequency": [47.85, 48.15],
        "spindown": [-1e-9, 1e-10],
        "t_fft": 1024,
        "statistic": "peaks",
    },
    "background": {"share": 0},  # it would add half to the time of each test
}

_EPOCH = 751680013
PULSARS = {
    "03": Source(
        108.8571594, -1.46e-17, 3.113188712, -0.583578803, _EPOCH, 8.23e-25, -0.0807, 0.4443
    ),
    "08": Source(
        194.3083185, -8.65e-9, 6.132905166, -0.583263151, _EPOCH, 1.10e-24, 0.0739, 0.1705
    ),
}
_RANGES = {"03": ([108.75, 108.95], [-1e-9, 1e-10]), "08": ([190.9, 191.1], [-1e-8, 1e-9])}


def pulsar_config(number):
    folder = data(f"o1-pulsar{number}")
    datasets = {
        name: {"format": "sft", "files": f"{folder}/{name[0]}-*.sft"} for name in ("H1", "L1")
    }
    search = dict(zip(("frequency", "spindown"), _RANGES[number], strict=True))
    return {"output": "out", "background": {"share": 0}} | {
        "datasets": datasets,
        "search": search | {"statistic": "peaks"},
    }


def changed(config, **changes):
    """A copy with values set at paths such as search__t_fft; None removes a key."""
    config = yaml.safe_load(yaml.safe_dump(copy.deepcopy(config), sort_keys=False))
    config["datasets"] = {name: dict(each) for name, each in config["datasets"].items()}
    for path, value in changes.items():
        *parents, last = path.split("__")
        section = config
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
        if value is None:
            del section[last]
    return config


def save(folder, config):
    path = Path(folder, "search.yaml")
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return str(path)


def begin(command, folder, **options):
    """Start a command in a process group of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=folder, start_new_session=True, **streams | options)


def end(process, timeout=500):
    """Its exit status and output. A hung Snakemake ignores SIGTERM."""
    try:
        output = process.communicate(timeout=timeout)[0]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, output


def fhough(folder, *arguments, status=0, timeout=500, **options):
    command = [sys.executable, "-m", "fhough", *arguments]
    code, output = end(begin(command, folder, **options), timeout)
    assert code == status, output[-4000:]
    return output


def run(folder, config, *options, **named):
    save(folder, config)
    return fhough(folder, "run", "search.yaml", "--cores", "2", *options, **named)


def job_counts(output):
    """The jobs that Snakemake listed, by rule."""
    table = output.partition("Job stats:")[2].partition("total")[0]
    found = Counter(
        {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}
    )
    del found["all"]
    return found


def pending(folder, config, *options):
    return job_counts(run(folder, config, "--dry-run", *options))


def table(folder, name="out/candidates.parquet"):
    return pq.read_table(Path(folder, name)).to_pylist()


def survivors(folder, output="out"):
    return [
        row for row in table(folder, f"{output}/candidates.parquet") if row["status"] == "survived"
    ]


def jobs_for(config, **options):
    """The jobs that a run in the working folder would have."""
    return Jobs(make_plan(validate(config), **options))


def run_jobs(config, last="report"):
    """Run a config's jobs in this process, up to those of the rule `last`."""
    from fhough.scripts.dispatch import run_job

    every = (jobs := jobs_for(config)).every()
    for job in every[: max(k for k, job in enumerate(every) if job.rule == last) + 1]:
        run_job(jobs, job)
    return jobs


def checkout(folder):
    """Lay out the workflow's files as a clone has them."""
    for name in ("Snakefile", "slurm"):
        shutil.copy(ROOT / name, folder, follow_symlinks=False)
    for name in ("rules", "envs", "profiles", "config"):
        shutil.copytree(ROOT / name, Path(folder, name))


def long_search(statistic, frequency, days, minutes=60, signals=None, **more):
    """The jobs of so many days of the small search's noise, with the usual spin-downs."""
    ends = {f"datasets__{name}__end": START + days * DAY for name in ("H1", "L1")}
    ranges = {"frequency": frequency, "spindown": [-1e-8, 2e-9], "statistic": statistic, **more}
    config = changed(SMALL, search=ranges, signals=signals, jobs={"minutes": minutes}, **ends)
    return jobs_for(config)
