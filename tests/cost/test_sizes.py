"""How searches are cut into jobs, and a job into parts."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fhough.plan.cost import estimates
from fhough.scripts import hough
from fhough.scripts.dispatch import run_job
from fhough.store.tables import read_candidates

from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for


def search(statistic, frequency, days, minutes=60, **more):
    ends = {f"datasets__{name}__end": START + days * DAY for name in ("H1", "L1")}
    ranges = {"frequency": frequency, "spindown": [-1e-8, 2e-9], "statistic": statistic, **more}
    return jobs_for(changed(SMALL, search=ranges, signals=None, jobs={"minutes": minutes}, **ends))


@pytest.mark.parametrize(
    ("case", "more", "spans", "patches"),
    [  # All but the last are the counts of b374653. Other counts would redo users' finished jobs.
        (("peaks", [10, 200], 365, 5), {}, 190, 2032),
        (("power", [900, 1100], 120, 2), {}, 200, 1132),
        (("peaks", [480, 530], 40, 0.3), {"sky": {"ra": 1, "dec": 0, "radius": 0.5}}, 50, 164),
        (("coherent", [400, 600], 365, 20), {}, 200, 1290),
    ],
)
def test_jobs_are_cut_as_they_always_were(case, more, spans, patches):
    jobs = search(*case, **more)
    assert len(jobs.plan.spans) == spans
    found = [jobs.products.hough(name, s) for s in jobs.plan.spans for name in jobs.plan.searches]
    assert sum(map(len, found)) == patches


def test_a_band_searched_in_parts_has_the_same_best_candidates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jobs = search("coherent", [47, 48], 6, t_fft=1024, sky={"ra": 1, "dec": 0.5, "radius": 0.3})
    *before, job = [
        job for job in jobs.of_span((47, 48)) if job.rule in ("ffts", "peakmap", "hough")
    ]
    for each in before:
        run_job(jobs, each)
    found = []
    for parts in (1, 3):
        monkeypatch.setattr(hough, "part_count", lambda *_, parts=parts: parts)
        run_job(jobs, job)
        candidates = read_candidates(job.output)
        first = candidates[candidates["order"] == 1]
        edges = (grid := jobs.plan.grid("H1", (47, 48))).sub_band_edges / grid.fine_per_hertz
        sub_band = np.digitize(first["frequency"], edges[1:-1])
        found.append([first["cr"][sub_band == k].max() for k in range(len(edges) - 1)])
    assert len(found[0]) > 3
    # Each FFT's noise is measured over the frequencies at hand, which moves a ratio a little.
    assert found[1] == pytest.approx(found[0], abs=0.7)


def test_only_a_large_network_is_searched_in_parts():
    for days, parts in ((30, 1), (361, 3)):
        plan = search("coherent", [1650, 1651], days).plan
        assert estimates.part_count(plan, plan.search_grid("coherent", (1650, 1651))) == parts


def test_a_job_that_is_run_by_hand_has_one_thread():
    probe = (
        "import fhough.scripts.__main__, numpy, scipy.linalg, psutil;"
        "numpy.ones((500, 500)) @ numpy.ones((500, 500)); print(psutil.Process().num_threads())"
    )
    many = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", probe], env=many).split() == [b"1"]
