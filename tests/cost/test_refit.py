"""The cost model's constants, and their fitting on made-up timings."""

import ast
import inspect
import typing
from dataclasses import replace

import numpy as np
import pytest

from fhough.plan.cost import estimates, rates, sizes, statistics

from support import ROOT

GROUPS = ("TIME", "MEMORY", "DISK")
TRUE = {"start_up": 3.1, "ffts_cell": 4e-7, "peakmap_vote": 1.5e-8, "hough_scan": 1.6e-11}


@pytest.fixture
def refit(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    import benchmarks.refit.__main__

    return benchmarks.refit


def made_up_timings(refit, folder, rules, scatter):
    """Of the real sample jobs, on a machine with the constants TRUE."""
    fitting, random, samples = refit.fitting, np.random.default_rng(0), []
    for case in refit.samples.SEARCHES:
        jobs = refit.samples.jobs_for(folder, case)
        for job in jobs.of_span(jobs.plan.spans[0]):
            if job.rule in rules:

                def estimate(jobs=jobs, job=job):
                    return fitting.cost_of(jobs, job).seconds

                with fitting.constants("TIME", TRUE):
                    seconds = estimate() * random.lognormal(0, scatter)
                samples.append(fitting.Sample(job.rule, estimate, seconds))
    return samples


@pytest.mark.system
def test_known_constants_are_recovered_within_their_errors(refit, tmp_path):
    samples = made_up_timings(refit, tmp_path, ("ffts", "peakmap", "hough"), 0.03)
    fitted = refit.fitting.fit("TIME", samples)
    for name, true in TRUE.items():
        assert fitted[name].constrained, name
        assert abs(np.log(fitted[name].value / true)) < 3 * fitted[name].error, name
    assert not fitted["followup_row"].constrained  # no such job was timed


@pytest.mark.system
def test_terms_that_always_come_together_are_not_constrained(refit):
    def both():
        return rates.TIME.start_up + rates.TIME.report

    fitted = refit.fitting.fit("TIME", [refit.fitting.Sample("both", both, 17.0)] * 20)
    assert not fitted["start_up"].constrained
    assert not fitted["report"].constrained


@pytest.mark.system
def test_old_and_new_values_are_printed_and_none_is_adopted(refit, tmp_path, capsys):
    old = replace(rates.TIME)
    refit.__main__.show({"TIME": made_up_timings(refit, tmp_path, ("ffts",), 0)})
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(line.startswith(f"ffts_cell {old.ffts_cell:.3g} 4e-07 ±") for line in lines)
    assert f"hough_band {old.hough_band:.3g} not constrained s per band" in lines
    assert old == rates.TIME


def test_every_constant_has_a_unit_and_a_use_and_no_formula_hides_one():
    tree = ast.parse("".join(map(inspect.getsource, (estimates, sizes, statistics))))
    used = {ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    for group in ("SHAPE", *GROUPS):
        constants = getattr(rates, group)
        hints = typing.get_type_hints(type(constants), include_extras=True)
        for name, hint in hints.items():
            assert typing.get_args(hint)[1], name
            assert f"{group}.{name}" in used
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    values = [n.value for f in functions for n in ast.walk(f) if isinstance(n, ast.Constant)]
    assert {value for value in values if isinstance(value, int | float)} <= {0, 1, 2, 60}
