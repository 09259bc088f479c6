"""Rule `peakmap`: a span's peaks and vetoes."""

import numpy as np

from fhough.inputs.strain.usable import require_usable
from fhough.peakmap.overview import overview, quiet_data_notes
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import span_named
from fhough.scripts.loading import new_peakmap, stored_ffts
from fhough.store.peakmap import write_peakmap
from fhough.store.product import Product
from fhough.store.sfdb import read_extra
from fhough.terminal import log


def run(products: Products, output: Product, dataset: str, name: str) -> None:
    """Write `output`."""
    span, data = span_named(name), products.plan.datasets[dataset]
    band = reading.stored_band(products.plan, dataset, span)
    if data.remote:  # the range may have grown since the strain was fetched
        usable = read_extra(products.sfdb_files(dataset, span)[-1], "usable")
        require_usable((0, np.inf) if usable is None else tuple(usable), dataset, span)
    parts = stored_ffts(products, dataset, span).parts(*band)
    peakmap = new_peakmap(products, dataset, span, parts)
    for note in quiet_data_notes(peakmap):
        log.info(note)
    log.info(f"{len(peakmap.start)} FFTs x {peakmap.n_bins} bins, {len(peakmap.vetoes)} vetoes")
    write_peakmap(output, peakmap, overview(peakmap, span, data.interval, data.lines_in(band)))
