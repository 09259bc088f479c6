"""What a user waits for in the middle of all of O3, and at its end. Files are stand-ins."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import h5py

from benchmarks.common import ROOT, START, finish, report, start
from fhough.inputs.config import read_config
from fhough.physics.constants import DAY
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.model import STRETCH
from fhough.plan.resolve.search import make_plan
from fhough.store.sfdb import write_sfdb
from fhough.store.tables import write_results

sys.path.insert(0, str(ROOT / "tests"))
from support.findings import in_browser, page_of

O3 = ROOT / "config" / "o3.yaml"
RATE, SECONDS = 16384, 4096


def strain_files(detector):
    """As many as GWOSC has at most, with headers and no samples."""
    (folder := Path("data", "o3", detector)).mkdir(parents=True)
    for gps in range(START // SECONDS * SECONDS, int(START + 362 * DAY), SECONDS):
        name = f"{detector[0]}-{detector}_GWOSC_O3a_16KHZ_R1-{gps}-{SECONDS}.hdf5"
        with h5py.File(folder / name, "w") as file:
            series = file.create_dataset("strain/Strain", (RATE * SECONDS,), float, chunks=True)
            series.attrs.update(Xstart=gps, Xspacing=1 / RATE)
            file["quality/simple/DQShortnames"] = [b"DATA", b"CBC_CAT1"]
            file.create_dataset("quality/simple/DQmask", (SECONDS,), int, chunks=True)


def finish_half(jobs):
    """The SFDBs and every other span, with Snakemake's records of them."""
    plan = jobs.plan
    ours = [
        job
        for block in dict.fromkeys(map(plan.block_of, plan.spans))
        for job in jobs.of_block(block)
    ]
    ours += [job for span in plan.spans[::2] for job in jobs.of_span(span)]
    for job in ours:
        for path in map(Path, (job.output.path, jobs.log(job))):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        if job.rule == "strain":
            dataset, first = job.wildcards[0], int(job.wildcards[2])
            for block in plan.block_spans:
                write_sfdb(jobs.products.chunk(dataset, block, first, first + STRETCH), [])
        if job.rule == "followup":
            write_results(job.output, plan.datasets, [], [])
    last = [job.output.path for job in ours if job.rule == "followup"]
    finish(start([sys.executable, "-m", "fhough", "run", O3, *last, "--touch", "--forceall"]))
    return len(ours)


def timed(*arguments):
    began = time.perf_counter()
    command = [sys.executable, "-m", "fhough", *arguments]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return time.perf_counter() - began, output


def run(folder):
    os.chdir(folder)
    for detector in ("H1", "L1"):
        strain_files(detector)
    jobs = Jobs(make_plan(read_config(O3)))
    done, total = finish_half(jobs), len(jobs.every())
    seconds, output = timed("status", O3)
    bands = int(output.split()[1])
    report(
        f"status, with {done:,} of {total:,} jobs and {bands:,} bands done", seconds, "s", most=10
    )
    seconds, output = timed("run", O3, "--dry-run")
    left = int(output.partition("\ntotal")[2].split()[0]) - 1  # less the rule `all`
    report("dry run", seconds, "s", most=60)
    report("jobs that it lists, over those left", left / (total - done), least=1, most=1)

    (page := folder / "report.html").write_text(page_of(40_000))
    report("a report of 2,000 bands", page.stat().st_size / 1e6, "MB", most=20)
    if shutil.which("chromium"):
        began = time.perf_counter()
        in_browser(page)
        report("to start a browser and open it", time.perf_counter() - began, "s", most=5)
