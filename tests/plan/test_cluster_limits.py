"""Jobs are planned within the cluster's limits, and never ask for more."""

import pytest

from fhough.errors import InputError

from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for


def planned(days=120, frequency=(96, 112), statistic="power", **settings):
    ends = {f"datasets__{name}__end": START + days * DAY for name in ("H1", "L1")}
    search = {"frequency": list(frequency), "spindown": [-1e-8, 2e-9], "statistic": statistic}
    jobs = jobs_for(changed(SMALL, search=search, signals=None, jobs=settings, **ends))
    return jobs, jobs.every()


def test_requests_double_until_they_reach_the_limits():
    jobs, every = planned(max_minutes=240, max_memory_gb=7.5)
    jobs.check_limits()
    free, same = planned()
    assert [job.output for job in every] == [job.output for job in same]
    for job in every:
        for attempt in range(1, 8):
            assert jobs.minutes(job, attempt) == min(free.minutes(job, attempt), 240)
            assert jobs.megabytes(job, attempt) == min(free.megabytes(job, attempt), 7500)
        assert (jobs.minutes(job, 7), jobs.megabytes(job, 7)) == (240, 7500)
    assert [jobs.scratch_megabytes(k) for k in (1, 2, 3)] == [500, 1000, 2000]


def test_a_short_time_limit_cuts_smaller_jobs():
    jobs, every = planned(365, max_minutes=30)
    jobs.check_limits()
    cut, whole = (max(job.cost.seconds for job in each) for each in (every, planned(365)[1]))
    assert cut < min(whole / 4, 10 * 60)


def test_a_low_memory_limit_cuts_narrower_spans():
    jobs, every = planned(50, (16, 48), max_memory_gb=2)
    jobs.check_limits()
    assert max(job.cost.memory for job in planned(50, (16, 48))[1]) > 2e9
    assert max(job.cost.memory for job in every) <= 2e9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_memory_gb": 2}, r"max_memory_gb: 2 is less than the \S+ GB that .*band_width"),
        ({"max_minutes": 1}, r"max_minutes: 1 is less than the \S+ minutes that the job coincide"),
    ],
)
def test_a_job_that_cannot_be_cut_to_fit_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        planned(365, (96, 98), "coherent", **settings)[0].check_limits()
