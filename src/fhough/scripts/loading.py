"""Reading a plan's data and products as the stages want them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.followup.side_lobes import with_injections_labelled
from fhough.inputs.ffts.dataset import fft_parts
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics.motion import detector_state, sample_times
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.records.results import Result
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import intersection, union
from fhough.sfdb.simulation import simulate_parts
from fhough.sfdb.weighting import weigh, with_margins
from fhough.store import sfdb
from fhough.store.sfdb import SfdbFiles
from fhough.store.tables import read_index, read_times

_SAMPLES = 128  # times at which tracks are compared


def new_ffts(products: Products, dataset: str, span: Interval) -> Iterator[Sfdb]:
    """A span's weighted FFTs, from the dataset's own stored FFTs or its simulation."""
    plan, data = products.plan, products.plan.datasets[dataset]
    grid, segments = plan.grid(dataset, span), np.array(data.segments)
    band, t_fft = reading.stored_band(plan, dataset, span), round(grid.t_fft)
    if data.settings.format == "simulated":
        parts = simulate_parts(
            data.detector,
            segments,
            with_margins(band) if data.settings.disturbed else band,  # steady noise needs none
            t_fft,
            np.array(data.asd),
            reading.signals(plan, dataset, span),
            seed=products.ffts(dataset, span).settings["seed"],
            disturbed=data.settings.disturbed,
        )
    else:
        parts = fft_parts(
            [file.path for file in reading.band_files(plan, dataset, span)],
            data.settings.format,
            with_margins(reading.read_band(plan, dataset, span)),
            segments,
            grid.reach,
            unstated=data.settings.tukey,
            anew=None if plan.keeps_ffts(dataset, grid.t_fft) else t_fft,
            zeros=True,
            verified=_verified_files(products, dataset, span),
        )
    return (weigh(part, band) for part in parts)


def _verified_files(products: Products, dataset: str, span: Interval) -> set[str]:
    """The paths of those of a span's files that `checksums` has passed, and that are unchanged."""
    found: set[str] = set()
    for batch in products.sft_batches(dataset, span):
        with contextlib.suppress(InputError):  # whoever reads the files then verifies them
            read_times(products.checksums(dataset, *batch.name))
            found |= {file.path for file in batch.files if file.is_unchanged()}
    return found


def stored_ffts(products: Products, dataset: str, span: Interval) -> SfdbFiles:
    """The SFDB that holds a span."""
    data, files = products.plan.datasets[dataset], products.sfdb_files(dataset, span)
    if data.settings.format != "sfdb":
        return SfdbFiles(files)
    for file in reading.band_files(products.plan, dataset, span):
        if not (Path(file.path).exists() and file.is_unchanged()):
            raise InputError(f"{file.path}: has changed since this run began; run again")
    return SfdbFiles(files, np.array(data.segments))


def require_ffts(count: int, dataset: str, span: Interval) -> None:
    """Refuse a dataset without one FFT, so that an empty search cannot pass for a finished one."""
    if not count:
        raise InputError(
            f"datasets.{dataset}: has no live time at {span[0]:.10g}-{span[1]:.10g} Hz: every "
            "FFT is empty or mostly gap; check `files`, `segments` and `quality`, or shorten "
            "search.t_fft"
        )


def new_peakmap(products: Products, dataset: str, span: Interval, parts: Iterable[Sfdb]) -> Peakmap:
    """The peakmap of a span's FFTs, with the vetoes that the config asks for."""
    plan, search = products.plan, products.plan.config.search
    lines = plan.datasets[dataset].lines_in(reading.stored_band(plan, dataset, span))
    peakmap = make_peakmap(parts, search.votes, search.peak_threshold, search.noise_level)
    injections = reading.vetoed_injections(plan, dataset, span)
    injected = injected_times(products, dataset, span) if injections else None
    return apply_vetoes(peakmap, plan.config.vetoes, lines, injections, injected)


def injected_times(products: Products, dataset: str, span: Interval) -> Floats | None:
    """When (n, 2) a dataset has the plan's hardware injections, GPS s; None if no file says.

    The SFDB of any span tells.
    """
    data = products.plan.datasets[dataset]
    if not products.plan.injections or data.settings.has_span_ffts:
        return None
    if data.settings.is_strain:
        said = read_index(products.sfdb(dataset, span)).injected
        return None if said is None else np.reshape(said, (-1, 2))
    times = sfdb.injected_times(products.sfdb_files(dataset, span))
    return None if times is None else intersection(times, np.array(data.segments))


def labelled(
    products: Products, span: Interval, table: Sequence[Result], *, veto: bool
) -> list[Result]:
    """The rows, each with the injection that it follows while any dataset has injections."""
    datasets = products.plan.datasets
    said = {name: injected_times(products, name, span) for name in datasets}
    each = [[datasets[name].interval] if times is None else times for name, times in said.items()]
    if not len(on := union(np.concatenate(each))):
        return list(table)
    ends = np.cumsum(on[:, 1] - on[:, 0])  # s of time with injections
    elapsed = sample_times([(0, ends[-1])], _SAMPLES)
    within = np.searchsorted(ends, elapsed)
    times = on[within, 1] - (ends[within] - elapsed)
    state = detector_state(next(iter(datasets.values())).detector, times)
    return with_injections_labelled(table, products.plan.injections, state, veto)
