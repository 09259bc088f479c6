"""The findings of a made-up search of 2,000 bands, and a browser to show them."""

import os
import subprocess
from dataclasses import replace

import numpy as np

from fhough.peakmap.overview import overview
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.plan.jobs.paper import paper_files
from fhough.records.bands import Band, Limit
from fhough.records.results import Rung, best_first
from fhough.report.cleaning import Cleaning
from fhough.report.findings import Findings
from fhough.report.page import render

from support.followup import row_for
from support.simulation import random_source, simulated
from support.workflow import SMALL, changed, jobs_for

HOSTILE = "<script>console.error('ran')</script><img src=x>"
_RUNG = Rung(coherence_time=8192, segments=60, templates=99, excess=50, significance=2, needed=3)


def _limit(low, random):
    edges = {"band_low": low, "band_high": low + 1, "survivors": 0, "injections": 200}
    predicted = 1e-25 * np.hypot(1 + (45 / low) ** 4, low / 500)
    if low % 60 == 0:
        return Limit(**edges, status="too disturbed", h0_predicted=predicted)
    h0 = predicted * random.lognormal(0.1, 0.05)
    ellipticity = h0 / 1.06e-30 / low**2 * 1e-6
    return Limit(
        **edges,
        status="limit",
        h0=h0,
        h0_error=h0 / 25,
        h0_predicted=predicted,
        confidence=0.95,
        depth=50.0,
        ellipticity_at_1kpc=ellipticity,
        reach=1e-6 / ellipticity,
    )


def made_up(count):
    """Findings with `count` rows, of which every 2,000th survives; and the votes of any row."""
    config = changed(SMALL, search__frequency=[20, 2020], signals=None, limits__compute=True)
    plan = jobs_for(config).plan
    grid, random = plan.grid("H1", (48.0, 49.0)), np.random.default_rng(0)
    votes = {name: calibrate(make_peakmap(sfdb)) for name, sfdb in simulated(grid).items()}
    fate = {"band_low": 48.0, "band_high": 49.0, "history": (_RUNG,)}
    table = [
        row_for(random_source(random, grid), grid, cr=random.uniform(4, 12), **fate).judged(
            "did not grow"
        )
        for _ in range(count)
    ]
    table[::2000] = [
        replace(row.judged(), two_f=row.cr**3, h0=1e-25, injection=HOSTILE) for row in table[::2000]
    ]
    table.sort(key=best_first)
    limits = [_limit(low, random) for low in range(20, 2020)]
    counts = {"candidates": 3_000_000, "clusters": 900_000, "coincidences": 40_000}
    bands = [
        Band(band_low=f, band_high=f + 1, status="searched", **counts) for f in range(20, 2020)
    ]
    cleaning = Cleaning((20, 2020))
    one = overview(votes["H1"].peakmap, grid.band, grid.interval, np.empty((0, 2)))
    for shift in range(-28, 1972):
        cleaning.add(
            one | {"frequencies": one["frequencies"] + shift, "asd": one["asd"] + [shift, 0]}
        )
    plan = replace(plan, config=plan.config.model_copy(update={"injections": (HOSTILE,)}))
    return Findings(
        plan, table, bands, limits, dict.fromkeys(votes, cleaning), {"hough": 1e6}
    ), votes


def page_of(count):
    findings, votes = made_up(count)
    return render(findings, lambda row: votes, paper_files(findings.plan))


def in_browser(path):
    """Chromium's run over a page. Its output is the page as loaded."""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync enable-logging=stderr dump-dom"
    options = [f"--{flag}" for flag in flags.split()] + ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *options, f"--user-data-dir={path.parent / 'profile'}", path.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
