"""All of O3, without gaps, from sampled jobs of one band in each block.

The plan's estimate for each rule and block is scaled by its sampled jobs' time over their estimate.
"""

from collections import Counter

from benchmarks.common import ROOT, SPINDOWN, disc, every_job, report
from benchmarks.sampling import jobs_for, run_all, sample
from fhough.config.validation import validate
from fhough.inputs.config import read_yaml
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.resolve.search import make_plan

FREQUENCIES = (100, 380, 830, 1650)  # Hz; half of each block's work lies below
CASES = {"power": (1, 600), "coherent": (2.5, 2000)}  # minutes of a job, and the target


def planned_o3(statistic):
    config = read_yaml(ROOT / "config" / "o3.yaml")
    config["search"]["statistic"] = statistic
    return Jobs(make_plan(validate(config), allow_missing=True))


def report_disk(statistic):
    jobs = planned_o3(statistic)
    blocks = dict.fromkeys(map(jobs.plan.block_of, jobs.plan.spans))
    every = every_job(jobs) + [job for block in blocks for job in jobs.of_block(block)]
    disk = sum(job.cost.disk for job in every) / 1e12
    report(f"{statistic}: disk, by the plan", disk, "TB", most=1.2)


def core_hours(folder, statistic, minutes):
    """Of each rule. That of strain is the plan's; the section `strain` checks it."""
    o3, hours = planned_o3(statistic), Counter()
    for frequency in FREQUENCIES:
        search = {"frequency": (frequency, frequency + 1), "spindown": SPINDOWN}
        jobs = jobs_for(folder, search | {"statistic": statistic}, minutes)
        measured, estimated = sample(f"{statistic} at {frequency} Hz", jobs)
        block = o3.plan.block_of(search["frequency"])
        spans = [span for span in o3.plan.spans if o3.plan.block_of(span) == block]
        for job in [*o3.of_block(block), *(job for span in spans for job in o3.of_span(span))]:
            scale = measured[job.rule] / estimated[job.rule] if job.rule in measured else 1
            hours[job.rule] += scale * job.cost.seconds / 3600
    return hours


def run(folder, statistics=CASES):
    for statistic in ("peaks", *statistics):
        report_disk(statistic)
    for statistic in statistics:
        minutes, target = CASES[statistic]
        for frequency in (100, 1650):
            tiny = {"frequency": (frequency, frequency + 0.03), "spindown": (0, 0)}
            run_all(jobs_for(folder, tiny | {"sky": disc(5e-4), "statistic": statistic}, 60))
        hours = core_hours(folder, statistic, minutes)
        shares = ", ".join(f"{rule} {each:,.0f}" for rule, each in hours.items() if each > 0.5)
        report(f"{statistic} ({shares})", hours.total(), "core-hours", most=target)
