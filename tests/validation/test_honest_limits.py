"""Upper limits against fresh signals in the whole blind workflow, and against the prediction."""

import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest

from support.simulation import DAY, START, bins_apart, gappy, random_source
from support.workflow import changed, run_jobs, survivors, table

pytestmark = pytest.mark.validate
SIGNAL_KEYS = ("frequency", "spindown", "ra", "dec", "h0", "cos_iota", "psi", "phase")
LONG = {
    "statistic": "coherent",
    "t_fft": 32768,
    "sky": {"ra": 4.65, "dec": -0.51, "radius": 0},
    "second_spindown": [0, 2e-16],
}


def config_of(statistic, disturbed, days, bands, seed):
    datasets = {}
    for k, (name, noise) in enumerate({"H1": 1e-23, "L1": 8e-24}.items()):
        np.savetxt(f"{name}.txt", gappy(days, k), fmt="%d")
        datasets[name] = {"format": "simulated", "noise": noise, "seed": seed}
        datasets[name] |= {"disturbed": disturbed, "segments": f"{name}.txt"}
        datasets[name]["end"] = START + days * DAY
    search = {"frequency": [40, 40 + bands], "spindown": [-2e-9, 2e-10], "t_fft": 2048}
    search |= LONG if statistic == "long" else {"statistic": statistic}
    return {"output": "out", "datasets": datasets, "search": search, "background": {"share": 0}}


def fresh_rows(config, grids, amplitudes, random):
    """The survivor, or None, of each of ten stars to a band."""
    sources = [
        random_source(random, grid, grid.band[0] + 0.1 * (k + random.random()), h0=h0)
        for h0, grid in zip(amplitudes, grids, strict=True)
        for k in range(10)
    ]
    if "sky" in config["search"]:
        place = {name: LONG["sky"][name] for name in ("ra", "dec")}
        seconds = random.uniform(*LONG["second_spindown"], len(sources))
        sources = [replace(s, spindown2=x, **place) for s, x in zip(sources, seconds, strict=True)]
    signals = [
        {key: float(asdict(each)[key]) for key in SIGNAL_KEYS}
        | {"second_spindown": float(each.spindown2)}
        for each in sources
    ]
    shutil.rmtree("out")
    run_jobs(changed(config, signals=signals), "gather")
    rows = survivors(".")
    return [next((r for r in rows if bins_apart(r, s, grids[0]) < 1), None) for s in sources]


@pytest.mark.parametrize(
    ("statistic", "disturbed", "days", "bands", "seed"),
    [
        *[("coherent", True, 7, 10, 2), ("coherent", True, 40, 10, 3)],
        *[("peaks", False, 40, 4, 0), ("peaks", True, 40, 4, 0)],
        *[("long", False, 40, 4, 0), ("peaks", False, 7, 4, 0)],
    ],
)
def test_fresh_signals_at_the_limit_are_found_at_the_stated_rate(
    tmp_path, monkeypatch, statistic, disturbed, days, bands, seed
):
    monkeypatch.chdir(tmp_path)
    config = config_of(statistic, disturbed, days, bands, seed)
    plan = run_jobs(changed(config, limits={"compute": True}), "upper_limits").plan
    limits = table(".", "out/upper_limits.parquet")
    print("status:", *(row["status"] for row in limits), "survivors:", len(survivors(".")))
    limits = [row for row in limits if row["status"] == "limit"]
    ratio = np.mean([row["h0_predicted"] / row["h0"] for row in limits])
    print("limits:", *(f"{row['h0']:.2e} +- {row['h0_error']:.1e}" for row in limits))
    print("lost:", *(f"{row['lost_in_followup']}/{row['followed_up']}" for row in limits))
    print(f"predicted over measured: {ratio:.3f}")
    assert len(limits) >= 0.9 * bands

    random, found, h0 = np.random.default_rng(seed), [], np.array([row["h0"] for row in limits])
    grids = [plan.searched_grid("H1", (row["band_low"], row["band_high"])) for row in limits]
    while len(found) < 60 * bands:
        found += [row is not None for row in fresh_rows(config, grids, h0, random)]
        print(f"{sum(found)} of {len(found)} fresh signals survived")
    louder = fresh_rows(changed(config, background=None), grids, 1.5 * h0, random)
    chances = np.array([row["false_alarm"] for row in louder if row])
    print(f"at 1.5 times: {len(chances)} of {len(louder)}; over 0.01:", chances[chances > 0.01])

    assert np.mean(found) == pytest.approx(0.95, abs=2 * np.sqrt(0.95 * 0.05 / len(found)))
    assert np.sum(chances < 0.01) >= 0.95 * len(louder)
    assert disturbed or ratio == pytest.approx(1, abs=0.15)  # the prediction is for Gaussian noise
