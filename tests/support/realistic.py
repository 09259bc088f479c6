"""Blind searches of one hertz of disturbed or clean noise, with O3's gaps and no line list."""

import zlib
from dataclasses import replace

import numpy as np

from fhough.config.schema import Followup
from fhough.limits.population import draw_sources
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Flaws
from fhough.ranking.rivals import chosen_rows
from fhough.sfdb.bursts import added_power, draw_bursts
from fhough.sfdb.disturbances import BURSTS, Disturbances

from support.simulation import (
    DAY,
    START,
    bins_apart,
    follow,
    grid_for,
    o3_segments,
    ranked,
    searched,
    simulated,
    with_ratio,
)

DETECTORS = ("H1", "L1")


class Rehearsal:
    """With a `radius`, of a random disc of the sky, which the sources then lie in."""

    def __init__(self, hertz, seed, t_fft=8192, days=180, statistic="power", radius=0.15, **more):
        self.seed, self.statistic, self.days = seed, statistic, days
        self.random = random = np.random.default_rng([seed, hertz])
        disc = {"ra": random.uniform(0, 6.28), "dec": np.arcsin(random.uniform(-1, 1))}
        sky = None if radius is None else disc | {"radius": radius}
        self.grid = grid_for((hertz, hertz + 1), t_fft, days, sky=sky, **more)
        self.live = {name: o3_segments(name, days) for name in DETECTORS}

    @classmethod
    def of(cls, kind, hertz, seed):
        """For a statistic, or for a "long" coherence: of one position or a small disc, in turn."""
        if kind != "long":
            return cls(hertz, seed, statistic=kind)
        if hertz % 2:
            return cls(hertz, seed, 32768, 90, "coherent", 0.04, length=4)
        return cls(hertz, seed, 65536, 120, "coherent", 0, length=8, second_spindown=(0, 1e-17))

    def sources(self, ratios):
        """One in each ranking interval, with about these critical ratios in one detector."""
        places = self.grid.band[0] + 0.1 * (np.arange(10) + self.random.random(10))
        drawn = draw_sources(self.grid, self.random.permutation(places), self.random)
        return [with_ratio(*pair, self.grid) for pair in zip(drawn, ratios, strict=False)]

    def against_local_noise(self, source):
        """The source, raised to be as strong in the disturbed noise as it is in the clean one."""
        kept, t_fft = [], round(self.grid.t_stored)
        for name, live in self.live.items():
            faults = Disturbances([zlib.crc32(f"{name}{self.seed}".encode())], live, t_fft)
            start = np.arange(START // t_fft, self.grid.interval[1] // t_fft + 1) * t_fft
            odd = faults.stretches(start)  # FFTs lie on one stretch, or on half of each of two
            noise, alive = (np.append(x, (x + np.roll(x, 1)) / 2) for x in (odd, 1.0 * (odd >= 1)))
            bursts = draw_bursts([*faults.seed, BURSTS], live[0, 0], live[-1, 1])
            added = added_power(bursts, source.frequency, START, 1, int(self.days * DAY))
            noise = noise / np.mean(1 / (1 + added))
            times = np.linspace(*self.grid.interval, 400)
            level = faults.level(times, signal.track(source, detector_state(name, times)))
            kept.append(np.sqrt(np.mean(np.diag(level) ** -2) * np.mean((alive**2 / noise) ** 2)))
        return replace(source, h0=source.h0 * np.sqrt(np.mean(np.reciprocal(kept))))

    def flawed(self, source, kind):
        """The source with one of `FLAWS`."""
        random, span = self.random, self.days * DAY
        when = START + span * random.uniform(0.25, 0.75)
        flaws = {
            "2 rad": Flaws(wander=2, seed=random.integers(2**30)),
            "20 rad": Flaws(wander=20, seed=random.integers(2**30)),
            "glitch": Flaws(glitches=((when, 1e-6 * source.frequency),)),
            "large glitch": Flaws(glitches=((when, 3 / self.grid.t_fft),)),
            "ends": Flaws(end=START + span * random.uniform(0.3, 0.75)),
            "starts": Flaws(start=when),
        }
        if kind == "second spin-down":  # up to three bins off a straight line
            return replace(source, spindown2=random.uniform(2, 36) / self.grid.t_fft / span**2)
        return replace(source, flaws=flaws[kind])

    def ffts(self, sources=(), disturbed=True):
        return simulated(self.grid, sources, DETECTORS, self.seed, self.live, disturbed=disturbed)

    def search(self, ffts, only_near=None):
        """The whole search. To save time, `only_near` some sources is followed up."""
        band = searched(ffts, self.grid, self.statistic)
        table = ranked(band)
        if only_near is not None:
            near = 3 * self.grid.length
            table = [
                table[k]
                for k in chosen_rows(table, Followup().rows_in(self.grid.band))
                if any(bins_apart(table[k], each, self.grid) < near for each in only_near)
            ]
        return follow(ffts, band, table, Followup().rows_in(self.grid.band))

    def holds(self, row, source):
        """Whether a row is within an FFT's bin of the source for most of the time it saw it."""
        state = detector_state("H1", np.linspace(row.power_start, row.power_end, 211))
        apart = (signal.track(row.source, state) - signal.track(source, state)) * self.grid.t_fft
        return np.mean(np.abs(apart) < self.grid.length) > 0.5


FLAWS = ("2 rad", "20 rad", "glitch", "large glitch", "ends", "starts", "second spin-down")
