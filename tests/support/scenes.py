"""Random scenes: a run, its noise, a search and some stars; and what is wrong with their result."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from fhough.config.simulation import Signal
from fhough.physics import signal
from fhough.physics.coordinates import east_and_north, to_equatorial
from fhough.physics.motion import detector_state, scattered
from fhough.store.tables import read_results

from support.simulation import DAY, START, gappy
from support.workflow import jobs_for, run_jobs

_WIDTH = 0.3  # Hz
_SPINDOWN = (-1e-9, 1e-10)
_WORK = 3e8  # templates of natural width, so that a scene takes seconds
# The squared SNR at which half are found, over the root of the number of segments: from the depths.
_THRESHOLD = {"coherent": 15, "power": 27, "peaks": 39}
_LEAST_THRESHOLD = 80  # what the follow-up needs, however few the segments


@dataclass
class Scene:
    config: dict
    days: float
    stars: list  # each a `Source`
    loudness: list  # their squared SNRs over the threshold's

    def __str__(self):
        search, datasets = self.config["search"], self.config["datasets"]
        noise = "disturbed" if datasets["H1"]["disturbed"] else "steady"
        return (
            f"{self.days:.1f} days of {'+'.join(datasets)}, {noise}; {search['statistic']} at "
            f"{search['frequency'][0]} Hz and {search['t_fft']} s; sky {search.get('sky')}"
        )


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _direction_in(random, sky):
    if sky is None:
        return random.uniform(0, 2 * np.pi), np.arcsin(random.uniform(-1, 1))
    if not sky["radius"]:
        return sky["ra"], sky["dec"]
    cos, angle = random.uniform(np.cos(sky["radius"]), 1), random.uniform(0, 2 * np.pi)
    sideways = [np.cos(angle), np.sin(angle)] @ np.array(east_and_north(sky["ra"], sky["dec"]))
    middle = signal.from_equatorial(sky["ra"], sky["dec"])
    return to_equatorial(cos * middle + np.sqrt(1 - cos**2) * sideways)


def _search(random, days):
    low = round(_log_uniform(random, 25, 600), 1)
    statistic = str(random.choice(["coherent", "power", "peaks"], p=[0.6, 0.2, 0.2]))
    lengths = [t for t in (1024, 2048, 4096, 8192) if t < 9e4 / low**0.5]
    t_fft = int(random.choice([t for t in lengths if days * DAY < 2000 * t] or lengths[-1:]))
    kind = random.choice(["whole", "disc", "point"], p=[0.25, 0.5, 0.25])
    if statistic == "coherent" and kind == "point" and days > 15 and random.random() < 0.5:
        t_fft = 32768
    search = {"frequency": [low, round(low + _WIDTH, 1)], "spindown": list(_SPINDOWN)}
    search |= {"statistic": statistic, "t_fft": t_fft}
    each = _WIDTH * t_fft * max(np.ptp(_SPINDOWN) * t_fft * days * DAY, 10)
    share = _WORK / 50 / (each * 2 * np.pi * (2e-4 * low * t_fft) ** 2)
    if kind != "whole" or share < 1:
        ra, dec = map(float, _direction_in(random, None))
        radius = 2 * np.arcsin(min(share, 0.1) ** 0.5) * (kind != "point")
        search["sky"] = {"ra": ra, "dec": dec, "radius": float(radius)}
    return search


def _flaws(random, days):
    """A third of the stars are no perfect clocks."""
    kind, time = random.integers(9), START + DAY * days * random.uniform(0.3, 0.7)
    if kind == 0:
        return {"phase_wander": _log_uniform(random, 1, 20)}
    if kind == 1:
        return {"glitches": [{"time": round(time), "size": _log_uniform(random, 1e-8, 1e-6)}]}
    if kind == 2 and days > 10:
        return {str(random.choice(["start", "end"])): round(time)}
    return {}


def _squared_snr(source, datasets, live):
    total, flaws = 0.0, source.flaws
    on = (flaws.start or 0, flaws.end or np.inf) if flaws else (0, np.inf)
    for name, segments in live.items():
        ends = np.cumsum(np.diff(segments)[:, 0])
        at = scattered(500) * ends[-1]
        times = segments[(k := np.searchsorted(ends, at)), 1] - (ends[k] - at)
        power = np.abs(signal.amplitude(source, detector_state(name, times))) ** 2
        power *= (times > on[0]) & (times < on[1])
        total += power.mean() * ends[-1] / datasets[name]["noise"] ** 2
    return total


def draw(seed, folder, most_stars=10, loudest=1000, longest=200):
    """The scene of a seed. Its lists of segments and its output go into `folder`."""
    random = np.random.default_rng([28, seed])
    days, disturbed = _log_uniform(random, 3, longest), bool(random.random() < 0.6)
    datasets, live, whole = {}, {}, np.array([[START, START + round(days * DAY)]])
    for name in ("H1", "L1", "V1")[: random.choice([1, 2, 3], p=[0.2, 0.6, 0.2])]:
        live[name] = gappy(days, random.integers(2**31)) if random.random() < 0.7 else whole
        np.savetxt(path := Path(folder, f"{name}.txt"), live[name], fmt="%d")
        datasets[name] = {"format": "simulated", "noise": _log_uniform(random, 7e-24, 1.2e-23)}
        datasets[name] |= {"seed": seed, "disturbed": disturbed, "segments": str(path)}
    search = _search(random, days)
    config = {"output": str(Path(folder, "out")), "datasets": datasets, "search": search}
    ref_time, segments = jobs_for(config).plan.ref_time, days * DAY / search["t_fft"]
    threshold = _THRESHOLD[search["statistic"]] * segments**0.5
    threshold *= max(len(datasets) / 2, 1) if search["statistic"] != "coherent" else 1
    config["signals"], stars, loudness = [], [], []
    for _ in range(random.integers(most_stars + 1)):
        ra, dec = _direction_in(random, search.get("sky"))
        keys = {
            "frequency": random.uniform(*search["frequency"]),
            "spindown": random.uniform(*_SPINDOWN),
            "ra": ra,
            "dec": dec,
            "h0": 1e-24,
            "cos_iota": random.uniform(-1, 1),
            "psi": random.uniform(-np.pi / 4, np.pi / 4),
            "phase": random.uniform(0, 2 * np.pi),
        }
        keys = {name: float(value) for name, value in keys.items()} | _flaws(random, days)
        loudness.append(_log_uniform(random, 2, loudest))
        wanted = loudness[-1] * max(threshold, _LEAST_THRESHOLD)
        keys["h0"] *= (
            wanted / _squared_snr(Signal(**keys).source(ref_time), datasets, live)
        ) ** 0.5
        config["signals"].append(keys | {"h0": float(keys["h0"])})
        stars.append(Signal(**keys).source(ref_time))
    return Scene(config, days, stars, loudness)


def rows_of(scene):
    """Run its search."""
    run_jobs(scene.config, "gather")
    return read_results(Path(scene.config["output"], "candidates.parquet"))[0]


def bins_from(star, row, days):
    """How near a row's track comes to a star's, in bins rms: over the run, or beside a glitch."""
    flaws, first, end = star.flaws, START, START + days * DAY
    if flaws:
        first, end = flaws.start or first, flaws.end or end
    cuts = [first, *(time for time, _ in flaws.glitches), end] if flaws else [first, end]
    states = (detector_state("H1", a + scattered(200) * (b - a)) for a, b in pairwise(cuts))
    return row.t_fft * min(signal.track_distance(star, row.source, each) for each in states)


def _errors_off(star, row):
    """The largest deviation of a row's parameters from a steady star's, in its stated errors."""
    apart = {name: getattr(row, name) - getattr(star, name) for name in ("frequency", "spindown")}
    apart |= {"ra": (row.ra - star.ra + np.pi) % (2 * np.pi) - np.pi, "dec": row.dec - star.dec}
    errors = {name: getattr(row, f"{name}_error") for name in apart}
    return max((abs(apart[name]) / e for name, e in errors.items() if e), default=0)


def faults(scene, rows):
    """Each fault's kind, and the star or row that has it."""
    survivors, found = [row for row in rows if row.survived], []

    def star_of(row):
        # A segment of hours is finer than a star that wanders can be placed.
        row = replace(row, t_fft=min(row.t_fft, 8192))
        apart = [bins_from(star, row, scene.days) for star in scene.stars]
        return scene.stars[np.argmin(apart)] if min(apart, default=1) < 1 else None

    matched = list(map(star_of, survivors))
    for star in scene.stars:
        ours = [k for k, each in enumerate(matched) if each is star]
        if len(ours) != 1:
            found.append(("twice" if ours else "lost", star))
        elif not star.flaws and _errors_off(star, survivors[ours[0]]) > 6:
            found.append(("misplaced", star))
    found += [("false", row) for row, star in zip(survivors, matched, strict=True) if not star]
    for row in survivors:
        numbers = [x for x in row.cells().values() if isinstance(x, float)]
        found += [("not finite", row)] * (not all(map(math.isfinite, numbers)))
        found += [("not rated", row)] * (row.false_alarm is None)
    return found
