"""Simulated data and searches, run through the library without the workflow."""

from dataclasses import dataclass, replace

import numpy as np

from fhough.config.schema import Coincidence, Followup, Grid, Verification, Vetoes
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_band
from fhough.followup.region import Scope
from fhough.followup.side_lobes import fold
from fhough.hough.search import BandSearch, CoherentSearch
from fhough.inputs.lists.segments import read_segments
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.physics.detectors import longest_baseline
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.ranking.select import Combined, Searched, coincide
from fhough.records.results import Result
from fhough.sfdb.database import window, window_rms
from fhough.sfdb.segments import coverage, intersection
from fhough.sfdb.simulation import simulate
from fhough.sfdb.weighting import weigh, with_margins
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid

from support import data

START = 1238166018.0  # of O3
DAY = 86400.0
ASD = 1e-23


def span(days, start=START):
    return np.array([[start, start + days * DAY]])


def o3_segments(detector, days):
    """The real live time of O3's first days."""
    both = [read_segments(data(f"segments/o3{half}_{detector}_times.dat")) for half in "ab"]
    return intersection(np.concatenate(both), span(days))


def gappy(days, seed):
    """Made-up live time, with locks of about half a day and a duty cycle near 75%."""
    lengths = np.random.default_rng(seed).exponential([12_000, 36_000], (int(4 * days) + 8, 2))
    return intersection(np.rint(START + np.cumsum(lengths)).reshape(-1, 2), span(days))


def grid_for(band, t_fft, days, spindown=(-1e-9, 1e-10), length=1, **settings):
    """With a `length`, segments of `t_fft` s are demodulated from that many shorter FFTs."""
    interval, ranges = tuple(span(days)[0]), Grid(spindown=spindown, **settings)
    return SearchGrid(ranges, band, t_fft, interval, np.mean(interval), length=length)


def random_source(random, grid, frequency=None, **values):
    drawn = {
        "frequency": random.uniform(*grid.band) if frequency is None else frequency,
        "spindown": random.uniform(*grid.settings.spindown),
        "ra": random.uniform(0, 2 * np.pi),
        "dec": np.arcsin(random.uniform(-1, 1)),
        "ref_time": grid.ref_time,
        "cos_iota": random.uniform(-1, 1),
        "psi": random.uniform(-np.pi / 4, np.pi / 4),
        "phase": random.uniform(0, 2 * np.pi),
    }
    return Source(**drawn | values)


def with_strength(source, strength, t_fft, detector="H1", asd=ASD):
    """The source with the h0 that gives it a mean lambda of `strength`."""
    state = detector_state(detector, START + np.arange(24) * 3590.0)
    power = np.mean(np.abs(signal.amplitude(replace(source, h0=1.0), state)) ** 2)
    return replace(source, h0=float(asd * np.sqrt(strength / (power * t_fft))))


def with_ratio(source, ratio, grid, **options):
    """The source at about this critical ratio in one gapless detector, while it is weak."""
    return with_strength(
        source, ratio / (0.26 * np.sqrt(2 * grid.t_obs / grid.t_fft)), grid.t_fft, **options
    )


def add_line(sfdb, frequency, strength, asd=ASD, seed=0):
    """Add an instrumental line of lambda = `strength`; `frequency` may be a function of time."""
    n = 64
    share = (np.arange(n) + 0.5) / n
    steady = not callable(frequency)
    at = np.full(len(sfdb.start), frequency) if steady else frequency(sfdb.times)
    since = sfdb.start - START
    start_cycles = at * since if steady else np.cumsum(at * np.diff(since, prepend=0))
    first = np.rint(at * sfdb.t_fft).astype(int) - n // 2
    cycles = (start_cycles % 1 + seed / 7)[:, None] + np.outer(at * sfdb.t_fft - first, share)
    gate = coverage(sfdb.segments, sfdb.start[:, None] + share * sfdb.t_fft, sfdb.t_fft / n)
    taper = window(share, sfdb.tukey) / window_rms(sfdb.tukey)
    size = asd * np.sqrt(strength / sfdb.t_fft) / 2 * sfdb.t_fft / n
    spectrum = np.fft.fft(size * gate * taper * np.exp(2j * np.pi * cycles))
    spectrum *= np.exp(-1j * np.pi * np.arange(n) / n)
    columns = (first - sfdb.first_bin)[:, None] + np.arange(n)
    inside = (columns >= 0) & (columns < sfdb.data.shape[1])
    sfdb.data[np.nonzero(inside)[0], columns[inside]] += spectrum[inside]


def simulated(grid, sources=(), detectors=("H1", "L1"), seed=0, segments=None, **options):
    """Each detector's weighted SFDB for a grid's band."""
    low, high = grid.data_band
    band = (low, high + 0.04)
    live = segments or {}
    return {
        name: weigh(
            simulate(
                name,
                live.get(name, np.array([grid.interval])),
                with_margins(band) if options.get("disturbed") else band,
                int(grid.t_stored),
                ASD,
                sources,
                seed=seed,
                **options,
            ),
            band,
        )
        for name in detectors
    }


def bins_apart(row, source, grid):
    """The rms distance of a row's track from a source's. The row may be a dict from a file."""
    row = row if isinstance(row, Result) else Result.from_cells(row)
    state = detector_state("H1", np.linspace(*grid.interval, 211))
    return signal.track_distance(row.source, source, state) * grid.t_fft


@dataclass
class Outcome:
    searched: list
    table: list

    @property
    def survivors(self):
        return [row for row in self.table if row.survived]

    def survivors_at(self, source):
        return [row for row in self.survivors if bins_apart(row, source, self.searched[0].grid) < 1]


class Datasets(list):
    """Each dataset's `Searched`, and their coherent search if that was made."""

    combined = None


def searched(ffts, grid, statistic="peaks", vetoes=None, lines=(), part=(0, 1)):
    """The first-level candidates. Unless `coherent`, `grid` may be one for each name.

    If it is, one `part` of so many may be searched alone. That keeps its share of the candidates.
    """
    vetoes, found, coherent = vetoes or Vetoes(), Datasets(), statistic == "coherent"
    again, lines = vetoes.second_search, np.reshape(lines, (-1, 2))
    if coherent:
        baseline = longest_baseline(frozenset(sfdb.detector for sfdb in ffts.values()))
        grid = replace(grid, baseline=baseline)
    for name, sfdb in ffts.items():
        peakmap = apply_vetoes(
            make_peakmap(sfdb, "power" if coherent else statistic), vetoes, lines
        )
        own = grid[name] if isinstance(grid, dict) else grid
        band = BandSearch(peakmap, own, second_search=again)
        candidates = np.empty(0, CANDIDATE) if coherent else band.candidates(own.sky)
        found.append(Searched(name, own, band.peakmaps[0], candidates, lines))
    if coherent:
        peakmaps, parts = [d.peakmap for d in found], [[sfdb] for sfdb in ffts.values()]
        band = CoherentSearch(peakmaps, parts, grid, second_search=again)
        found.combined = Combined(band, band.candidates(*grid.patch(*part)))
        band.grid = replace(grid, kept=grid.kept_per_hertz * grid.sky_share / part[1])
    return found


def ranked(datasets, keep=2):
    return coincide(datasets, Coincidence(keep=keep), Verification().p_value, datasets.combined)[0]


def follow(ffts, datasets, table, per_band=1000):
    """The rows after follow-up and folding."""

    def recordings(second):
        votes = [calibrate(d.peakmap, automatic_vetoes=not second) for d in datasets]
        return [
            Recording(d.name, ffts[d.name], each) for d, each in zip(datasets, votes, strict=True)
        ]

    grid = datasets[0].grid
    table = follow_band(
        table, recordings, Scope.of(Followup(per_band=per_band), grid), grid.templates
    )
    intervals = [d.grid.interval for d in datasets]
    return Outcome(datasets, fold(table, datasets[0].peakmap.detector, intervals))


def search(ffts, grid, *options, keep=2, **named):
    """The whole pipeline for one band."""
    datasets = searched(ffts, grid, *options, **named)
    return follow(ffts, datasets, ranked(datasets, keep))
