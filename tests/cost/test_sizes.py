"""How searches are cut into jobs."""

import os
import subprocess
import sys

import pytest

from support.workflow import long_search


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
    jobs = long_search(*case, **more)
    assert len(jobs.plan.spans) == spans
    found = [jobs.products.hough(name, s) for s in jobs.plan.spans for name in jobs.plan.searches]
    assert sum(map(len, found)) == patches


def test_a_job_that_is_run_by_hand_has_one_thread():
    probe = (
        "import fhough.scripts.__main__, numpy, scipy.linalg, psutil;"
        "numpy.ones((500, 500)) @ numpy.ones((500, 500)); print(psutil.Process().num_threads())"
    )
    many = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", probe], env=many).split() == [b"1"]
