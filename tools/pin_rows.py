"""Shows that a change leaves results as they are, with a dozen small searches.

    python tools/pin_rows.py record FOLDER [NAME ...]     before the change
    python tools/pin_rows.py compare FOLDER [NAME ...]    after it, on the same machine

Processors round differently, and a climb then ends elsewhere within its errors. So the rows are
not kept with the code.
"""

import contextlib
import json
import math
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from fhough.config.validation import validate
from fhough.physics.source import Source
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.resolve.search import make_plan
from fhough.scripts.dispatch import run_job
from fhough.scripts.given_track import follow_source

START, DAY = 1238166018, 86400
PLACE = {"ra": 4.65, "dec": -0.51}
LIMITS = {"compute": True, "injections": 40, "confidence": 0.5}
TOLERANCE = 1e-4
PULSAR = "PSRJ A\nF0 30.11\nF1 -1e-11\nRAJ 17:45:42\nDECJ -29:13:15\nPEPOCH 58580\nH0 1e-24\n"


def config(days, search, stars, names=("H1", "L1"), disturbed=False, **sections):
    """`stars` are (frequency, h0), and any other keys."""
    noise = {"format": "simulated", "noise": 1e-23, "disturbed": disturbed}
    usual = {"spindown": -3e-10, "cos_iota": 0.6, **PLACE}
    return {
        "output": "out",
        "datasets": {n: noise | {"start": START, "end": START + days * DAY} for n in names},
        "signals": [usual | {"frequency": f, "h0": h0} | dict(*more) for f, h0, *more in stars],
        "search": {"frequency": [60, 60.3], "spindown": [-1e-9, 1e-10], "t_fft": 2048} | search,
        "followup": {"per_band": 6},
        **sections,
    }


def disc(radius):
    return {"sky": PLACE | {"radius": radius}}


def with_a_gap(whole):
    """Each detector's first and last fifth, as datasets of their own."""
    ends = next(iter(whole["datasets"].values()))
    fifth = (ends["end"] - START) // 5
    runs = {"a": {"end": START + fifth}, "b": {"start": ends["end"] - fifth}}
    pairs = [(d, run) for d in whole["datasets"] for run in runs]
    datasets = {d + r: whole["datasets"][d] | runs[r] | {"detector": d} for d, r in pairs}
    return whole | {"datasets": datasets}


PEAKS, POWER, THREE = {"statistic": "peaks"}, {"statistic": "power"}, ("H1", "L1", "V1")
CURVED, CURVE = {"second_spindown": [0, 2e-15]}, {"second_spindown": 1.2e-15}
STARS = [(60.05, 6e-25), (60.17, 5e-24, {"ra": 4.7}), (60.26, 3e-25)]
FLAWED = [(60.05, 1.5e-24, {"phase_wander": 3}), (60.2, 3e-24, {"end": START + 6 * DAY})]
SEARCHES = {
    "peaks": config(8, PEAKS, STARS, limits=LIMITS),
    "peaks-three": config(14, PEAKS | disc(0.6), FLAWED, THREE, disturbed=True),
    "peaks-alone": config(8, PEAKS, STARS, ["L1"], limits=LIMITS),
    "peaks-curved": with_a_gap(
        config(40, PEAKS | CURVED | disc(0.2) | {"t_fft": 4096}, [(60.1, 9e-25, CURVE)])
    ),
    "power": config(10, POWER | disc(0.6), STARS, disturbed=True, limits=LIMITS),
    "power-position": config(
        30,
        POWER | CURVED | disc(0),
        [(60.1, 4e-25, CURVE), (60.22, 8e-25, {"spindown": -1e-11, "ref_time": START})],
        injections="pulsar.par",
    ),
    "coherent": config(12, {}, STARS, limits=LIMITS),
    "coherent-three": config(14, disc(0.6), STARS[:1] + FLAWED[1:], THREE, disturbed=True),
    "coherent-high": config(
        20, disc(0.3) | {"frequency": [700, 700.2], "t_fft": 1024}, [(700.1, 5e-25)]
    ),
    "coherent-curved": with_a_gap(config(40, CURVED | disc(0.2), [(60.1, 4e-25, CURVE)])),
    "long": config(
        30,
        disc(0.05) | {"frequency": [60, 60.1], "t_fft": 32768},
        [(60.02, 1.7e-25), (60.07, 1e-24, {"phase_wander": 2})],
    ),
    "long-position": config(
        40,
        disc(0) | {"second_spindown": [0, 2e-16], "t_fft": 32768, "ref_time": START},
        [(60.1, 1.4e-25, {"second_spindown": 1e-16})],
        limits=LIMITS,
    ),
}


def tables_of(given):
    """Every table of a search, and what `fhough followup` makes of a rough guess of each star."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("pulsar.par").write_text(PULSAR)
        jobs = Jobs(plan := make_plan(validate(given)))
        for job in jobs.every():
            if job.rule != "report":
                run_job(jobs, job)
        tables = {}
        for pattern in ("*.parquet", "coincidences/*.parquet", "limits/*.parquet"):
            for path in sorted(Path("out").glob(pattern)):
                table, name = pq.read_table(path), str(path.relative_to("out"))
                notes = json.loads(table.schema.metadata[b"fhough"]).get("notes") or []
                tables[name], tables[f"notes of {name}"] = table.to_pylist(), notes
        star = plan.signals[0]
        rough = Source(star.frequency + 1e-6, star.spindown, star.ra, star.dec, star.ref_time)
        return tables | {"fhough followup": [follow_source(plan, rough, 1.0).cells()]}


def differences(old, new, where):
    if isinstance(old, dict):
        for key in old:
            yield from differences(old[key], new.get(key), f"{where} {key}")
    elif isinstance(old, list) and len(old) == len(new or ()):
        for k, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}[{k}]")
    elif isinstance(old, list):
        yield f"{where}: {len(old)} rows, now {len(new or ())}"
    elif isinstance(old, float) and isinstance(new, float):
        near = 1e-11 if where.endswith(" frequency") else TOLERANCE
        if not (math.isclose(old, new, rel_tol=near) or (math.isnan(old) and math.isnan(new))):
            yield f"{where}: {old}, now {new}"
    elif old != new:
        yield f"{where}: {old}, now {new}"


def main(action, folder, *names):
    changed = 0
    for name in names or SEARCHES:
        path, tables = Path(folder, f"{name}.json"), tables_of(SEARCHES[name])
        if action == "record":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(tables))
        found = list(differences(json.loads(path.read_text()), tables, name))
        counts = f"{sum(map(len, tables.values()))} rows, {len(found)} differences"
        print(*found[:20], f"{name}: {counts}", sep="\n", flush=True)
        changed += len(found)
    return bool(changed)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("record", "compare"):
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
