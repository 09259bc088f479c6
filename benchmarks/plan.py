"""The plan of O3, and its cost model against real jobs of each rule, block and statistic."""

import shutil
import sys

from benchmarks.common import ROOT, START, disc, finish, loud_signal, report, simulated_year, start
from benchmarks.sampling import timed, warm_up
from fhough.config.schema import Limits
from fhough.inputs.config import read_config
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.progress.summary import summarise
from fhough.plan.resolve.search import make_plan

O3 = ROOT / "config" / "o3.yaml"
SAMPLES = (  # the statistic, Hz, s, and the share of the sky
    ("peaks", (80, 80.5), 8192, 0.008),
    ("power", (300, 300.5), 4096, 0.005),
    ("coherent", (700, 700.5), 2048, 0.003),
    ("peaks", (1500, 1501), 1024, 0.03),
)
INJECTIONS = 40


def o3(folder):
    usage = finish(start([sys.executable, "-m", "fhough", "run", O3, "--dry-run"], cwd=folder))
    report("O3 dry run", usage.seconds, "s", most=60)
    report("O3 dry run", usage.gigabytes, "GB", most=1)
    summary = summarise(Jobs(make_plan(read_config(O3), allow_missing=True)))
    hough = summary["rules"]["hough"]["core_hours"]
    report("O3 jobs", summary["jobs"], most=30_000)
    report("O3 hough, by the model", hough, "core-hours")
    report("O3 other stages over hough, by the model", summary["core_hours"] / hough - 1, most=1)


def search_of(folder, band, t_fft, statistic, limits=True, **search):
    """The jobs of every rule that follows the SFDB, with one hardware injection."""
    search = {"frequency": band, "statistic": statistic} | search
    signal = loud_signal(search) | {"ref_time": START}
    keys = {"Freq": "frequency", "Alpha": "ra", "Delta": "dec", "refTime": "ref_time"}
    listed = folder / "injection.txt"
    listed.write_text("".join(f"{key} = {signal[name]}\n" for key, name in keys.items()))
    more = {"signals": [signal], "injections": str(listed)}
    more["limits"] = {"compute": limits, "injections": INJECTIONS}
    return simulated_year(folder / "out", band, t_fft, ("H1", "L1"), search, **more)


def sample(folder, statistic, band, t_fft, share):
    jobs = search_of(folder, band, t_fft, statistic, sky=disc(share))
    name = f"{statistic} at {band[0]} Hz"
    seconds = timed(name, jobs, jobs.every())
    grid = jobs.plan.searched_grid("H1", band)
    search = seconds["hough"] * grid.whole_sky / len(grid.sky)
    limit = seconds["limits"] * Limits().injections / INJECTIONS
    report(f"{name}, a default limit over the whole sky's search", limit / search, most=1)
    shutil.rmtree(jobs.plan.config.output)


def run(folder):
    o3(folder)
    for statistic, (low, _), t_fft, _ in SAMPLES:  # compiles the kernels
        tiny = {"spindown": (0, 0), "sky": disc(5e-4)}
        jobs = search_of(folder, (low, low + 0.02), t_fft, statistic, limits=False, **tiny)
        warm_up(jobs, Jobs.every)
    for case in SAMPLES:
        sample(folder, *case)
