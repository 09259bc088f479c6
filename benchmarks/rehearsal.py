"""A search of the whole frequency range in small, as a user runs it. `make rehearse` runs this.

It is resumed if its folder holds an unfinished one.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from benchmarks import common
from benchmarks.common import START, report
from fhough.inputs.config import read_config
from fhough.physics.constants import DAY
from fhough.physics.motion import detector_state, sample_times
from fhough.physics.signal import track_distance
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.model import name_of
from fhough.plan.resolve.search import make_plan
from fhough.records.bands import LIMIT, NOT_ASKED, NOT_SEARCHED
from fhough.store.benchmarks import wall_seconds
from fhough.store.tables import read_limits, read_results

DAYS, NOISE = 4, {"H1": 1e-23, "L1": 8e-24}
SKY = {"ra": 4.9, "dec": 0.2, "radius": 0.05}
SPINDOWN = (-1e-9, 1e-10)
# Hz: the ends of the range, the edges of blocks, edges of bands, and one within a band.
FREQUENCIES = (10, 2048, 128, 512, 1024, 64, 320, 800, 1600, 1233.3)
DEPTH = 3.5  # 1/sqrt(Hz); each edge is also a line of the noise's comb
LIMITED = [[each, each] for each in (40, 300, 700, 1500)]  # Hz
CONFIDENCE = 0.8  # in so few days, lines hide over a twentieth of even loud sources


def signals(random):
    for frequency in FREQUENCIES:
        away, angle = 0.9 * SKY["radius"] * random.random() ** 0.5, random.uniform(0, 2 * np.pi)
        drawn = {
            "spindown": random.uniform(*SPINDOWN),
            "ra": SKY["ra"] + away * np.cos(angle),
            "dec": SKY["dec"] + away * np.sin(angle),
            "cos_iota": random.uniform(-1, 1),
            "psi": random.uniform(-0.78, 0.78),
        }
        yield {"frequency": frequency, "h0": NOISE["H1"] / DEPTH} | {
            key: float(value) for key, value in drawn.items()
        }


def write_config(seed):
    random, datasets = np.random.default_rng(seed), {}
    for name, noise in NOISE.items():
        starts = START + np.arange(0, DAYS * DAY, DAY / 2)
        ends = starts + random.uniform(0.7, 0.95, len(starts)) * DAY / 2
        np.savetxt(f"{name}.txt", np.column_stack([starts, ends]), fmt="%d")
        datasets[name] = {"format": "simulated", "noise": noise, "segments": f"{name}.txt"}
        datasets[name] |= {"disturbed": True, "seed": seed}
    search = {"frequency": [10, 2048], "spindown": list(SPINDOWN), "sky": SKY}
    config = {
        "output": "out",
        "datasets": datasets,
        "signals": list(signals(random)),
        "search": search | {"statistic": "coherent", "band_width": 16},
        "followup": {"per_band": 20},  # the default would follow up 40,000 rows of noise
        "limits": {"compute": True, "confidence": CONFIDENCE, "frequencies": LIMITED},
    }
    Path("search.yaml").write_text(yaml.safe_dump(config, sort_keys=False))


def run(cores, *, check=True):
    command = [sys.executable, "-m", "fhough", "run", "search.yaml", "--cores", cores]
    with Path("run.log").open("a") as log:
        return subprocess.run(command, stdout=log, stderr=log, check=check).returncode


def check_results(jobs):
    plan, (table, bands) = jobs.plan, read_results(jobs.products.result())
    state = detector_state("H1", sample_times([plan.datasets["H1"].interval], 64))
    survivors = others = [row for row in table if row.survived]
    for source in plan.signals:
        ours = [r for r in survivors if track_distance(r.source, source, state) * r.t_fft < 1]
        report(f"survivors on the signal at {source.frequency:g} Hz", len(ours), least=1, most=1)
        others = [row for row in others if row not in ours]
    report("other survivors", len(others))
    report("rows followed up", sum(row.followed_up for row in table))
    report("bands not finished", sum(band.status == NOT_SEARCHED for band in bands), most=0)
    for row in read_limits(jobs.products.upper_limits())[0]:
        label = f"{row.band_low:g} to {row.band_high:g} Hz"
        if row.status == LIMIT:
            report(f"{label}, the limit over its prediction", row.h0 / row.h0_predicted)
        elif row.status != NOT_ASKED:
            print(f"{label}: {row.status}")


def check_cost(jobs):
    measured, every = wall_seconds(Path("out", "benchmarks")), jobs.every()
    timed = [job for job in every if job.rule in measured]
    report("jobs", len(every))
    for rule, seconds in measured.items():
        planned = sum(job.cost.seconds for job in timed if job.rule == rule)
        report(f"{rule}: {seconds:,.0f} s, over the plan", seconds / planned)
    within, total = {"least": 1 / 1.5, "most": 1.5}, sum(measured.values())
    planned = sum(job.cost.seconds for job in timed)
    report(f"{total / 3600:.2f} core-hours, over the plan", total / planned, **within)
    disk = sum(path.stat().st_size for path in Path("out").rglob("*") if path.is_file())
    report(f"{disk / 1e9:.1f} GB, over the plan", disk / sum(j.cost.disk for j in every), **within)


def check_mending(jobs, cores):
    """Delete a band's products, truncate another's and overwrite a part of a third's."""
    spans = [jobs.plan.span_at(frequency) for frequency in (200, 1024, 1900)]
    made, every = jobs.products, jobs.every()
    table = read_results(made.result())[0]
    times = {job.output.path: Path(job.output.path).stat().st_mtime_ns for job in every}
    for job in jobs.of_span(spans[0]):
        Path(job.output.path).unlink()
    os.truncate(made.followup(spans[1]).path, 1000)
    with Path(made.coincidences(spans[2]).path).open("r+b") as file:
        file.seek(100)
        file.write(bytes(range(200)))
    Path(made.followup(spans[2]).path).unlink()
    # A job that meets a damaged input sets it aside, and the next run makes it again.
    runs = next(count for count in range(1, 5) if not run(cores, check=count == 4))
    report("runs to mend three bands", runs)
    redone = [j for j in every if Path(j.output.path).stat().st_mtime_ns != times[j.output.path]]
    names = {name for job in redone for name in job.wildcards if "-" in name}
    report("bands redone", len(names), least=3, most=3)
    report("of them unharmed", len(names - set(map(name_of, spans))), most=0)
    again = read_results(made.result())[0]
    report(
        "rows that differ afterwards", len(set(map(repr, table)) ^ set(map(repr, again))), most=0
    )


def main(folder, cores, seed="0"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    write_config(int(seed))
    jobs = Jobs(make_plan(read_config("search.yaml")))
    print(f"Searching; Snakemake's messages go to {folder}/run.log", flush=True)
    run(cores)
    check_results(jobs)
    check_cost(jobs)
    check_mending(jobs, cores)
    return f"Missed: {'; '.join(common.MISSED)}" if common.MISSED else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
