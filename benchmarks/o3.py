"""All of O3, without gaps, from sampled jobs of one band in each block.

The plan's estimate for each rule and block is scaled by its sampled jobs' time over their estimate.
"""

from collections import Counter

from benchmarks.common import ROOT, SPINDOWN, disc, loud_signal, report
from benchmarks.sampling import jobs_for, sample, warm_up
from fhough.config.validation import validate
from fhough.inputs.config import read_yaml
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.resolve.search import make_plan

FREQUENCIES = (100, 380, 830, 1650)  # Hz; half of each block's work lies below
CASES = {
    "peaks": (0.45, None),
    "power": (0.4, 600),
    "coherent": (1.7, 2000),
}  # minutes of a job, and the target


def planned_o3(statistic):
    config = read_yaml(ROOT / "config" / "o3.yaml")
    config["search"]["statistic"] = statistic
    config["background"] = {"share": 0}
    return Jobs(make_plan(validate(config), allow_missing=True))


def report_disk(statistic):
    disk = sum(job.cost.disk for job in planned_o3(statistic).every()) / 1e12
    report(f"{statistic}: disk, by the plan", disk, "TB", most=1.2)


def core_hours(folder, statistic, minutes):
    """Of each rule in all of O3, and of each sampled band. That of strain is the plan's."""
    o3, hours, bands = planned_o3(statistic), Counter(), {}
    for frequency in FREQUENCIES[: 1 if statistic == "peaks" else None]:
        search = {"frequency": (frequency, frequency + 1), "spindown": SPINDOWN}
        jobs = jobs_for(folder, search | {"statistic": statistic}, minutes, limits=frequency == 100)
        measured, estimated = sample(f"{statistic} at {frequency} Hz", jobs)
        bands[frequency] = (measured.total() - measured["ffts"] - measured["limits"]) / 3600
        report(f"{statistic} at {frequency} Hz", bands[frequency], "core-hours per Hz")
        block = o3.plan.block_of(search["frequency"])
        spans = [span for span in o3.plan.spans if o3.plan.block_of(span) == block]
        for job in [*o3.of_block(block), *(job for span in spans for job in o3.of_span(span))]:
            scale = measured[job.rule] / estimated[job.rule] if job.rule in measured else 1
            hours[job.rule] += scale * job.cost.seconds / 3600
    return hours, bands


def run(folder):
    bands = {}
    for statistic, (minutes, target) in CASES.items():
        report_disk(statistic)
        for frequency, share in ((100, 5e-4), (1650, 1e-3)):  # compiles the kernels
            tiny = {"frequency": (frequency, frequency + 0.03), "spindown": SPINDOWN}
            tiny |= {"sky": disc(share), "statistic": statistic}
            warm_up(jobs_for(folder, tiny, 60, signals=[loud_signal(tiny)]))
        hours, bands[statistic] = core_hours(folder, statistic, minutes)
        if target:
            shares = ", ".join(f"{rule} {each:,.0f}" for rule, each in hours.items() if each > 0.5)
            report(f"{statistic} ({shares})", hours.total(), "core-hours", most=target)
    for frequency in FREQUENCIES:
        ratio = bands["coherent"][frequency] / bands["power"][frequency]
        report(f"{frequency} Hz, coherent over power", ratio, most=3 if frequency < 512 else None)
