"""The sample jobs, and what is measured of them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks import strain
from benchmarks.common import (
    ONE_THREAD,
    SPINDOWN,
    START,
    command_of,
    disc,
    every_job,
    loud_signal,
    planned,
)
from benchmarks.refit.fitting import Sample, cost_of
from benchmarks.sampling import warm_up
from fhough.physics.constants import DAY


class Search(NamedTuple):
    frequency: float  # Hz
    width: float  # Hz
    t_fft: int  # s
    days: float
    sky: float  # the share searched; 0 is one position
    spindowns: float = 1  # the share of the usual range
    statistic: str = "peaks"
    keep: int = 2
    injections: int = 0
    second_spindown: float = 0  # the largest, Hz/s^2
    band_width: float = 1  # Hz


# Each differs from the others in several sizes, so that the terms of a formula can be told apart.
SEARCHES = (
    Search(20, 0.5, 8192, 365, 1, injections=40),
    Search(30, 4, 8192, 30, 1, keep=10),
    Search(80, 0.5, 8192, 365, 0.008, injections=120),
    Search(100, 0.2, 8192, 365, 0.01, spindowns=8),
    Search(100, 2, 8192, 700, 0.003, spindowns=0.01, keep=1),
    Search(120, 1, 8192, 120, 0.02, statistic="power", injections=40),
    Search(300, 0.5, 4096, 365, 0.005, keep=20),
    Search(400, 8, 4096, 10, 0.002, spindowns=0.1, injections=40),
    Search(700, 0.5, 2048, 365, 0.008),
    Search(900, 3, 2048, 180, 0.002, statistic="power"),
    Search(1500, 1, 1024, 365, 0.03, injections=40),
    Search(1900, 0.3, 1024, 60, 0.3, spindowns=0.3),
    Search(60, 0.5, 8192, 365, 0.05, statistic="coherent", injections=40),
    Search(110, 2, 8192, 40, 0.3, spindowns=0.3, statistic="coherent"),
    Search(450, 0.3, 4096, 200, 0.01, statistic="coherent", keep=1),
    Search(1200, 1, 1024, 100, 0.005, statistic="coherent"),
    Search(40, 0.5, 32768, 365, 0.02, spindowns=0.01, statistic="coherent"),
    Search(120, 0.3, 65536, 365, 0, statistic="coherent", second_spindown=5e-18),
    Search(300, 0.2, 131072, 200, 0, spindowns=0.2, statistic="coherent", injections=40),
    Search(70, 0.1, 16384, 120, 0.01, spindowns=0.2, statistic="coherent", second_spindown=1e-16),
    Search(704, 16, 2048, 4, 6e-4, 0.1, "coherent", injections=40, band_width=16),
)
SMALL_SEARCHES = (
    Search(30, 0.2, 2048, 10, 1, 0.1, keep=1),
    Search(100, 0.3, 8192, 200, 0.002, keep=1),
    Search(500, 1, 1024, 60, 0.02, statistic="power", keep=1),
)
COMPILING = Search(50, 0.05, 1024, 5, 0.1, 0.1, keep=1)
STRAIN = ((100, 10), (100, 30), (300, 10), (700, 30), (1500, 3), (1500, 30))  # Hz, files
SMALL_STRAIN = ((700, 3), (1500, 3))

# A process's peak memory is at least that of the one that starts it, so a small one starts the job.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def jobs_for(folder, case, loud=False):
    data = {"format": "simulated", "noise": 1e-23, "start": START, "end": START + case.days * DAY}
    search = {
        "band_width": case.band_width,
        "frequency": (case.frequency, case.frequency + case.width),
        "spindown": [case.spindowns * each for each in SPINDOWN],
        "sky": disc(case.sky) if case.sky < 1 else None,
        "second_spindown": (0, case.second_spindown) if case.second_spindown else None,
        "t_fft": case.t_fft,
        "statistic": case.statistic,
    }
    return planned(
        {
            "output": str(folder),
            "datasets": dict.fromkeys(("H1", "L1"), data),
            "search": search,
            "signals": [loud_signal(search) | {"h0": 2e-24}] if loud else [],
            "coincidence": {"keep": case.keep},
            "limits": {"compute": True, "injections": case.injections} if case.injections else {},
        }
    )


def _sample(found, jobs, job):
    command = [sys.executable, "-c", LAUNCHER, *command_of(jobs, job)]
    seconds, memory = map(
        float, subprocess.check_output(command, env=os.environ | ONE_THREAD).split()
    )
    chunks = Path(jobs.plan.config.output).glob("sfdb/*/block*/*.h5")
    size = sum(
        p.stat().st_size for p in (chunks if job.rule == "strain" else [Path(job.output.path)])
    )
    measured = {"TIME": seconds, "MEMORY": memory, "DISK": size}
    for k, (group, value) in enumerate(measured.items()):
        found[group].append(Sample(job.rule, lambda k=k: cost_of(jobs, job)[k], value))


def measure(folder, *, small):
    """The samples of each group of constants."""
    found = {"TIME": [], "MEMORY": [], "DISK": []}
    print("compiling", flush=True)
    kinds = [("peaks", 1024), ("power", 1024), ("coherent", 1024), ("coherent", 16384)]
    for statistic, t_fft in kinds[: 2 if small else 4]:
        case = COMPILING._replace(statistic=statistic, t_fft=t_fft, injections=0 if small else 40)
        warm_up(jobs_for(folder / f"{statistic}{t_fft}", case, loud=not small))

    for k, case in enumerate(SMALL_SEARCHES if small else SEARCHES):
        print(case, flush=True)
        jobs = jobs_for(folder / str(k), case)
        for job in [*every_job(jobs), *jobs.final()]:
            _sample(found, jobs, job)
        shutil.rmtree(folder / str(k))

    cases = SMALL_STRAIN if small else STRAIN
    strain.write_files(folder, max(count for _, count in cases))
    for frequency, count in cases:
        print(f"{count} files of strain at {frequency} Hz", flush=True)
        jobs, job, _ = strain.timed(folder, [frequency, frequency + 1], count)  # compiles
        shutil.rmtree(folder / "out/sfdb")
        _sample(found, jobs, job)
        _sample(found, jobs, [*jobs.of_block(*jobs.plan.block_spans)][-1])
    return found
