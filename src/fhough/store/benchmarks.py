"""The files in which Snakemake records each job's time and memory."""

import contextlib
import csv
from pathlib import Path


def cpu_seconds(folder: Path) -> dict[str, float]:
    """The time that each rule's jobs took. They use one core, so it is their wall time."""
    totals: dict[str, float] = {}
    for path in sorted(folder.glob("*/**/*.tsv")):
        rule = path.relative_to(folder).parts[0]
        with contextlib.suppress(OSError, KeyError, TypeError, ValueError), path.open() as file:
            for row in csv.DictReader(file, delimiter="\t"):
                totals[rule] = totals.get(rule, 0) + float(row["s"])
    return totals
