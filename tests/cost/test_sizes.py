"""How searches are cut into jobs."""

import itertools
import os
import subprocess
import sys

import pytest

from fhough.plan.cost import estimates
from fhough.plan.model import name_of

from support.workflow import long_search


@pytest.mark.parametrize(
    ("case", "more"),
    [
        (("peaks", [10, 200], 365, 5), {}),
        (("power", [900, 1100], 120, 2), {}),
        (("peaks", [480, 530], 40, 0.1), {"sky": {"ra": 1, "dec": 0, "radius": 0.5}}),
        (("coherent", [400, 600], 365, 20), {}),
    ],
)
def test_a_span_has_the_fewest_patches_that_fit_the_minutes(case, more):
    plan, seconds = long_search(*case, **more).plan, 60 * case[-1]
    counts = []
    for span, name in itertools.product(plan.spans, plan.searches):
        work = sum(estimates.transform_seconds(plan, name, band) for band in plan.bands(span))
        counts.append(count := plan.patches[name_of(span)][name])
        assert (count - 1) * seconds < work <= count * seconds
    assert max(counts) > 1


def test_a_job_that_is_run_by_hand_has_one_thread():
    probe = (
        "import fhough.scripts.__main__, numpy, scipy.linalg, psutil;"
        "numpy.ones((500, 500)) @ numpy.ones((500, 500)); print(psutil.Process().num_threads())"
    )
    many = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", probe], env=many).split() == [b"1"]
