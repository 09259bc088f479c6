"""Upper limits against fresh signals in the whole blind workflow, and against the prediction."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from support.simulation import DAY, START, bins_apart, gappy, random_source
from support.workflow import changed, jobs_for, run, survivors, table

pytestmark = pytest.mark.validate
ROUNDS = 6
SIGNAL_KEYS = ("frequency", "spindown", "ra", "dec", "h0", "cos_iota", "psi", "phase")
LONG = {
    "statistic": "coherent",
    "t_fft": 32768,
    "sky": {"ra": 4.65, "dec": -0.51, "radius": 0},
    "second_spindown": [0, 2e-16],
}


@pytest.mark.parametrize(
    ("statistic", "disturbed", "days", "seed"),
    [
        *[("peaks", False, 40, 0), ("peaks", True, 40, 0), ("coherent", True, 40, 1)],
        *[("long", False, 40, 0), ("peaks", False, 7, 0), ("coherent", True, 7, 0)],
    ],
)
def test_fresh_signals_at_the_limit_are_found_at_the_stated_rate(
    tmp_path, monkeypatch, statistic, disturbed, days, seed
):
    monkeypatch.chdir(tmp_path)
    datasets = {}
    for k, (name, noise) in enumerate({"H1": 1e-23, "L1": 8e-24}.items()):
        np.savetxt(f"{name}.txt", gappy(days, k), fmt="%d")
        datasets[name] = {
            "format": "simulated",
            "noise": noise,
            "seed": seed,
            "disturbed": disturbed,
            "segments": f"{name}.txt",
            "end": START + days * DAY,
        }
    search = {"frequency": [80, 84], "spindown": [-2e-9, 2e-10], "t_fft": 2048}
    search |= LONG if statistic == "long" else {"statistic": statistic}
    config = {"output": "out", "datasets": datasets, "search": search}
    # In one week, lines cost over a twentieth of even loud sources, so there is no 95% limit.
    confidence = 0.75 if disturbed and days == 7 else 0.95
    run(tmp_path, changed(config, limits={"compute": True, "confidence": confidence}), timeout=3000)
    limits = table(tmp_path, "out/upper_limits.parquet")
    print("status:", *(row["status"] for row in limits))
    limits = [row for row in limits if row["status"] == "limit"]
    assert len(limits) >= 4 - disturbed
    ratio = np.mean([row["h0_predicted"] / row["h0"] for row in limits])
    print("limits:", *(f"{row['h0']:.2e} +- {row['h0_error']:.1e}" for row in limits))
    print(
        "lost in the follow-up:", *(f"{r['lost_in_followup']}/{r['followed_up']}" for r in limits)
    )
    print(f"predicted over measured: {ratio:.3f}")

    plan, random, found = jobs_for(config).plan, np.random.default_rng(seed), []
    grids = [plan.searched_grid("H1", (row["band_low"], row["band_high"])) for row in limits]
    for _ in range(ROUNDS):
        sources = [
            random_source(random, grid, grid.band[0] + 0.1 * (k + random.random()), h0=row["h0"])
            for row, grid in zip(limits, grids, strict=True)
            for k in range(10)
        ]
        if statistic == "long":
            place = {name: LONG["sky"][name] for name in ("ra", "dec")}
            seconds = random.uniform(*LONG["second_spindown"], len(sources))
            sources = [
                replace(s, spindown2=x, **place) for s, x in zip(sources, seconds, strict=True)
            ]
        signals = [
            {key: float(asdict(each)[key]) for key in SIGNAL_KEYS}
            | {"second_spindown": float(each.spindown2)}
            for each in sources
        ]
        run(tmp_path, changed(config, signals=signals), timeout=3000)
        rows = survivors(tmp_path)
        found += [any(bins_apart(row, each, grids[0]) < 1 for row in rows) for each in sources]
        print(f"{sum(found)} of {len(found)} fresh signals survived")
    deviation = np.sqrt(confidence * (1 - confidence) / len(found))
    assert np.mean(found) == pytest.approx(confidence, abs=3 * deviation)
    assert disturbed or ratio == pytest.approx(1, abs=0.15)  # the prediction is for Gaussian noise
