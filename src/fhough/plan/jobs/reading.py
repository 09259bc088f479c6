"""Which frequencies, files and sources go into the jobs of a span, or of a stretch of strain."""

import math
from collections.abc import Iterable

import numpy as np

from fhough.inputs.survey import InputFile
from fhough.physics.parameters import frequency_at, spins_of
from fhough.physics.source import Source
from fhough.plan.blocks import Block
from fhough.plan.data import Data
from fhough.plan.model import STRETCH, Interval, Plan
from fhough.sfdb.database import ar_memory
from fhough.sfdb.thresholds import PAD, PIECE

MARGIN = PIECE + PAD
"""Seconds of strain before and after an FFT that its cleaning looks at."""

_LONGEST_PRESET = 16384  # s, of an FFT


def _passes(source: Source, band: Interval, interval: Interval) -> bool:
    """Whether a source's signal may come within 1 Hz of a band."""
    track = frequency_at(spins_of(source), np.linspace(*interval, 9) - source.ref_time)
    orbit = source.orbit
    speed = 2 * math.pi * orbit.radius / orbit.period / (1 - orbit.eccentricity) if orbit else 0
    margin = 1 + 2 * speed * band[1]
    margin += sum(abs(step) for _, step in source.flaws.glitches) if source.flaws else 0
    return bool(track.min() - margin < band[1] and track.max() + margin > band[0])


def stored_band(plan: Plan, dataset: str, span: Interval) -> Interval:
    """The frequencies of a span's peakmap, with room for the AR estimate to settle."""
    lows, highs = zip(*(grid.data_band for grid in plan.data_grids(dataset, span)), strict=True)
    t_fft = plan.block_of(span).t_fft
    return min(lows) - 8 / t_fft, max(highs) + 2 * ar_memory(t_fft) / t_fft


def read_band(plan: Plan, dataset: str, span: Interval) -> Interval:
    """The frequencies of stored FFTs that go into it."""
    (low, high), files = stored_band(plan, dataset, span), plan.datasets[dataset].files
    margin = 8 / files[0].t_fft if files else 0
    return low - margin, high + margin


def band_files(plan: Plan, dataset: str, span: Interval) -> list[InputFile]:
    """The files of stored FFTs that a span reads."""
    if plan.datasets[dataset].settings.format == "sfdb":
        return plan.datasets[dataset].sfdb_at(plan.block_of(span).t_fft, plan.reach(dataset, span))
    low, high = read_band(plan, dataset, span)
    return [f for f in plan.datasets[dataset].files if f.high >= low and f.low <= high]


def _sources_near(
    plan: Plan, sources: tuple[Source, ...], dataset: str, span: Interval
) -> list[Source]:
    """Those of `sources` that a span's data may hold."""
    band, interval = stored_band(plan, dataset, span), plan.datasets[dataset].interval
    return [source for source in sources if _passes(source, band, interval)]


def signals(plan: Plan, dataset: str, span: Interval) -> list[Source]:
    """The simulated signals in a span's data, as its detector records them."""
    calibration = plan.datasets[dataset].settings.calibration
    return list(map(calibration.misread, _sources_near(plan, plan.signals, dataset, span)))


def vetoed_injections(plan: Plan, dataset: str, span: Interval) -> list[Source]:
    """The hardware injections whose tracks a span's peakmap leaves out."""
    near = _sources_near(plan, plan.injections, dataset, span)
    return near if plan.config.vetoes.injections else []


def block_band(plan: Plan, dataset: str, block: Block) -> Interval:
    """The frequencies of a block's SFDB. They do not depend on the range searched."""
    low, high = stored_band(plan, dataset, (block.low, block.high))
    margin = 2 ** math.ceil(math.log2(max(block.low - low, high - block.high, 4)))
    return max(block.low - margin, 0), block.high + margin


def strain_inputs(
    data: Data, starts: tuple[int, int], t_fft: float
) -> tuple[list[InputFile], list[Interval]]:
    """The files and segments that go into the FFTs that begin within some GPS times."""
    low, high = starts[0] - MARGIN, starts[1] + t_fft + MARGIN
    segments = [(max(a, low), min(b, high)) for a, b in data.segments if b > low and a < high]
    return [file for file in data.files if file.end > low and file.start < high], segments


def stretch_inputs(plan: Plan, dataset: str, start: int) -> tuple[list[InputFile], list[Interval]]:
    """Those of a stretch, for any blocks, so that a new block does not change them."""
    longest = max(_LONGEST_PRESET, *(block.t_fft for block in plan.blocks))
    return strain_inputs(plan.datasets[dataset], (start, start + STRETCH), longest)


def stretches(plan: Plan, dataset: str, blocks: Iterable[Block]) -> list[int]:
    """The GPS times at which those stretches begin that may give an FFT of some blocks."""
    data, t_fft = plan.datasets[dataset], max(block.t_fft for block in blocks)
    first = int(data.interval[0] - t_fft) // STRETCH * STRETCH
    starts = range(first, math.ceil(data.interval[1]), STRETCH)
    inputs = {start: strain_inputs(data, (start, start + STRETCH), t_fft) for start in starts}
    return [start for start, (files, times) in inputs.items() if times and (files or data.missing)]


def asd_about(data: Data, band: Interval) -> list[list[float]]:
    """The rows of a simulation's noise curve that shape a band and the hertz on each side."""
    curve = np.array(data.asd)
    first, last = np.searchsorted(curve[:, 0], [band[0] - 1, band[1] + 1])
    return list(curve[max(first - 1, 0) : last + 1].tolist())
