"""The disk and the download that a plan needs, and whether there is room."""

import math
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fhough.errors import InputError
from fhough.plan.data import BYTES_A_SAMPLE
from fhough.plan.jobs import reading
from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.rules import PASSES
from fhough.plan.model import STRETCH, Plan
from fhough.plan.progress.chunks import stretches_of

_RATE = 100  # Mbit/s, of the stated time
_OF_SFDB = ("ffts", *PASSES)
_SPARE = 1.1  # a file's size is only estimated


def download_bytes(plan: Plan, dataset: str) -> float:
    """Of one pass through its strain. Without a list of files yet, at GWOSC's lower rate."""
    data = plan.datasets[dataset]
    unlisted = data.missing and data.settings.format == "gwosc"
    return data.live * BYTES_A_SAMPLE * 4096 if unlisted else sum(file.size for file in data.remote)


def check_download(plan: Plan) -> None:
    """Refuse a `jobs.download_gb` that cannot hold the strain of one FFT for each job."""
    for dataset, number in plan.downloads:
        files, t_fft = plan.datasets[dataset].remote, max(b.t_fft for b in plan.pass_blocks[number])
        length = max(file.end - file.start for file in files)
        count = min(math.ceil((t_fft + 2 * reading.MARGIN + 1) / length) + 1, len(files))
        each = _SPARE * length * max(file.size / file.live for file in files)
        if (least := len(plan.downloads) * count * each / 1e9) > plan.config.jobs.download_gb:
            raise InputError(
                f"jobs.download_gb: {plan.config.jobs.download_gb:g} is less than the {least:.3g} "
                f"GB that the files of one FFT of {t_fft:g} s take in all datasets; raise it"
            )


def _made_bytes(jobs: Jobs, job: Job) -> int:
    """What is on disk of a job's own."""
    paths, products = [Path(job.output.path)], jobs.products
    if job.rule in PASSES:
        dataset, number = job.wildcards[:2]
        ours = set(stretches_of(products, *job.wildcards))
        blocks = jobs.plan.pass_blocks[int(number)]
        folders = (Path(products.chunk_path(dataset, block, 0)).parent for block in blocks)
        found = (path for folder in folders for path in folder.glob("[0-9]*.h5"))
        paths = [p for p in found if p.stem.isdigit() and int(p.stem) // STRETCH * STRETCH in ours]
    return sum(path.stat().st_size for path in paths if path.exists())


def _needs(jobs: Jobs, sizes: Iterable[tuple[Job, float]]) -> dict[str, float]:
    """The most bytes in sfdb/ and in the rest of the output, "", while jobs write so many each."""
    of_rule, fetched = defaultdict[str, float](float), list[str]()
    for job, size in sizes:
        of_rule[job.rule] += size
        fetched += job.wildcards[:1] * (job.rule == "fetch")
    sfdb, peakmaps = sum(of_rule.pop(rule, 0) for rule in _OF_SFDB), of_rule.pop("peakmap", 0)
    held = min(
        1e9 * jobs.plan.config.jobs.download_gb, sum(download_bytes(jobs.plan, d) for d in fetched)
    )
    # The search of a band waits for all of its data, so little of it is there while they come.
    return {"": peakmaps + max(held, sum(of_rule.values())), "sfdb": sfdb}


def shortage(jobs: Jobs, due: Iterable[Job]) -> str:
    """Why some jobs do not fit on their disks; empty if they do. sfdb/ may lie on another."""
    output = Path(jobs.plan.config.output)
    needs = _needs(jobs, ((job, max(job.cost.disk - _made_bytes(jobs, job), 0)) for job in due))
    disks: dict[int, tuple[Path, float]] = {}
    for name, size in needs.items():
        folder = output / name
        near = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        first, other = disks.get(device := near.stat().st_dev, (near, 0))
        disks[device] = first, size + other
    for folder, size in disks.values():
        if size > (free := shutil.disk_usage(folder).free):
            return (
                f"output: the jobs to come need {size / 1e9:,.3g} GB, but the disk of {folder} has "
                f"{free / 1e9:,.3g} GB free; make room, choose another `output`, or search less"
            )
    return ""


def disk_facts(jobs: Jobs, every: list[Job]) -> dict[str, Any]:
    """As plain data."""
    plan = jobs.plan
    size = len(plan.pass_blocks) * sum(download_bytes(plan, name) for name in plan.datasets)
    return {
        "disk_gb": sum(job.cost.disk for job in every) / 1e9,
        "most_disk_gb": sum(_needs(jobs, ((job, job.cost.disk) for job in every)).values()) / 1e9,
        "download_gb": size / 1e9,
        "download_hours": 8 * size / (1e6 * _RATE) / 3600,
        "download_mbit_per_s": _RATE,
    }
