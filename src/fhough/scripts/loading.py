"""Reading a plan's data and products as the stages want them."""

from collections.abc import Iterable, Iterator

import numpy as np

from fhough.errors import InputError
from fhough.inputs.ffts.dataset import fft_parts
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.scripts.checksums import verified_files
from fhough.scripts.injection_times import injected_times
from fhough.sfdb.database import Sfdb
from fhough.sfdb.simulation import simulate_parts
from fhough.sfdb.weighting import weigh, with_margins
from fhough.store.sfdb import SfdbFiles


def new_ffts(products: Products, dataset: str, span: Interval) -> Iterator[Sfdb]:
    """A span's weighted FFTs, from the dataset's own stored FFTs or its simulation."""
    band = products.stored_band(dataset, span)
    return (weigh(part, band) for part in _plain_ffts(products, dataset, span))


def _plain_ffts(products: Products, dataset: str, span: Interval) -> Iterator[Sfdb]:
    plan, data = products.plan, products.plan.datasets[dataset]
    grid, segments = plan.grid(dataset, span), np.array(data.segments)
    t_fft = round(grid.t_fft)
    if data.settings.format == "simulated":
        band = products.stored_band(dataset, span)
        return simulate_parts(
            data.detector,
            segments,
            with_margins(band) if data.settings.disturbed else band,  # steady noise needs none
            t_fft,
            np.array(data.asd),
            products.signals(dataset, span),
            seed=products.ffts(dataset, span).settings["seed"],
            disturbed=data.settings.disturbed,
        )
    paths = [file.path for file in products.band_files(dataset, span)]
    return fft_parts(
        paths,
        data.settings.format,
        with_margins(products.read_band(dataset, span)),
        segments,
        grid.reach,
        unstated=data.settings.tukey,
        anew=None if plan.keeps_ffts(dataset, grid.t_fft) else t_fft,
        zeros=True,
        verified=verified_files(products, dataset, span),
    )


def stored_ffts(products: Products, dataset: str, span: Interval) -> SfdbFiles:
    """The SFDB that holds a span."""
    return SfdbFiles(products.sfdb_files(dataset, span))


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
    lines = plan.datasets[dataset].lines_in(products.stored_band(dataset, span))
    peakmap = make_peakmap(parts, search.votes, search.peak_threshold, search.noise_level)
    injections = products.vetoed_injections(dataset, span)
    injected = injected_times(products, dataset) if injections else None
    return apply_vetoes(peakmap, plan.config.vetoes, lines, injections, injected)
