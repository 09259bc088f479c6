"""A long job that is killed goes on from its last step, to the same product."""

import pyarrow.parquet as pq
import pytest

from fhough.limits import campaign
from fhough.limits.trial import Outcome
from fhough.scripts.dispatch import run_job
from fhough.store import journal

from support.workflow import SMALL, changed, jobs_for

pytestmark = pytest.mark.system
SEARCH = {"search__frequency": [47.8, 48], "search__band_width": 0.1}


@pytest.mark.parametrize("statistic", ["peaks", "coherent"])
def test_each_long_rule_resumes_to_the_same_product(tmp_path, monkeypatch, statistic):
    monkeypatch.chdir(tmp_path)
    limits = {"compute": statistic == "peaks", "injections": 40}
    more = {"search__statistic": statistic, "limits": limits, "followup__per_band": 2}
    jobs = jobs_for(changed(SMALL, **SEARCH, **more))
    encoded, worked, last = journal._encoded, [], [0]

    def dying(result):
        worked.append(result)
        if len(worked) == last[0]:
            raise KeyboardInterrupt
        return encoded(result)

    def attempt(job, dies_in=0):
        worked.clear()
        last[0] = dies_in
        run_job(jobs, job)
        return len(worked)

    def content(job):
        table = pq.read_table(job.output.path)
        return repr(table.to_pylist()), table.schema.metadata

    def found(datasets, contest, sources, config, follow, parts):
        """Real searches for the injections would take a minute."""
        return [
            Outcome.SURVIVED * (source.h0 * (1 + source.cos_iota**2) > 5e-25) for source in sources
        ]

    monkeypatch.setattr(journal, "_encoded", dying)
    monkeypatch.setattr(campaign, "try_sources", found)
    resumed = set()
    for job in jobs.of_span(*jobs.plan.spans):
        if (steps := attempt(job)) and job.rule not in resumed:
            whole, half = content(job), steps // 2 + 1
            with pytest.raises(KeyboardInterrupt):
                attempt(job, dies_in=half)
            assert 0 < attempt(job) == steps - half + 1 < steps
            assert content(job) == whole
            resumed.add(job.rule)
    assert resumed == {"hough", "coincide", "followup", *["limits"] * limits["compute"]}
    assert not list(tmp_path.rglob(".*"))
