"""Fitting one group of the cost model's constants, through the model's own formulas."""

from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple
from unittest import mock

import numpy as np
import scipy.optimize

from fhough.plan.cost import estimates, rates
from fhough.plan.jobs.rules import RULES
from fhough.plan.model import span_named

# The rest are logarithms, so about relative errors.
PRIOR = np.log(30)  # holds a constant near its old value where the samples say nothing
LEAST_SCATTER = 0.03  # few samples can agree by chance
CONSTRAINED = 0.25


class Sample(NamedTuple):
    label: str
    estimate: Callable[[], float]  # with the constants in force
    measured: float


class Fitted(NamedTuple):
    value: float
    error: float  # relative, with all other constants of the group free

    @property
    def constrained(self):
        return self.error < CONSTRAINED


def constants(group, values):
    """Put other values of the group TIME, MEMORY or DISK in force."""
    return mock.patch.dict(vars(getattr(rates, group)), values)


def cost_of(jobs, job):
    """A job's cost with the constants in force. The sky stays cut as it was."""
    if job.rule == "hough":
        span, dataset, patch = job.wildcards
        return estimates.hough(jobs.plan, dataset, span_named(span), int(patch.split("of")[1]))
    return RULES[job.rule].job(jobs.products, *job.wildcards)[2]


def ratios(samples):
    """Measured over estimated."""
    return np.array([sample.measured / sample.estimate() for sample in samples])


def fit(group, samples):
    """Each constant of the group, by least squares in logarithms, which keeps it positive."""
    old = asdict(getattr(rates, group))

    def values(steps):
        return dict(zip(old, np.array(list(old.values())) * np.exp(steps), strict=True))

    def residuals(steps, scatter):
        with constants(group, values(steps)):
            return np.concatenate([np.log(ratios(samples)) / scatter, steps / PRIOR])

    steps, scatter = np.zeros(len(old)), 0.2
    for _ in range(4):  # the scatter and the constants each depend on the other
        found = scipy.optimize.least_squares(residuals, steps, args=(scatter,), ftol=1e-5)
        steps, variances = found.x, np.diag(np.linalg.inv(found.jac.T @ found.jac))
        freedom = len(samples) - np.sum(1 - variances / PRIOR**2)
        misfit = np.sum(found.fun[: len(samples)] ** 2) / max(freedom, 0.1)
        scatter = max(scatter * np.sqrt(misfit), LEAST_SCATTER)
    return {
        name: Fitted(float(value), float(np.sqrt(variance)))
        for (name, value), variance in zip(values(steps).items(), variances, strict=True)
    }
