"""Rule `followup`: the best rows of each band of a span, up to full coherence."""

from functools import partial

import numpy as np

from fhough import memory
from fhough.followup.band import follow_band
from fhough.journal import Journal
from fhough.physics import signal
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.ranking.select import measured
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.scripts.loading import stored_ffts
from fhough.scripts.searched import band_data, searches
from fhough.store.product import Product
from fhough.store.tables import read_results, write_results
from fhough.templates.grid import SearchGrid
from fhough.terminal import log, progress_of
from fhough.verification.verdict import verified

_MARGIN = 256  # bins about a track; even a loud signal then hardly raises the measured noise


def _measured(products: Products, span: Interval, row: Result) -> dict[str, Cell]:
    """A row with the statistics of its own track. The verdict stays."""
    memory.release()
    config, datasets = products.plan.config, band_data(products, span, row.band)
    votes = {each.name: each.votes(row.second_search) for each in datasets}
    row, _ = verified(row, votes, [each.lines for each in datasets], config.verification.p_value)
    tracks = np.concatenate([signal.track(row.source, each.state) for each in votes.values()])
    del datasets, votes

    def near(grid: SearchGrid) -> Interval:
        """A network of the whole band would take several times the memory of its votes."""
        low, high = np.clip([tracks.min(), tracks.max()], *grid.data_band).tolist()
        return low - _MARGIN / grid.t_stored, high + _MARGIN / grid.t_stored

    found = searches(products, band_data(products, span, row.band, near))
    return measured([row], [search.statistic for search in found])[0].cells()


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`."""
    plan, span = products.plan, span_named(name)
    table, notes = read_results(products.coincidences(span))
    ffts = {each: stored_ffts(products, each, span) for each in plan.datasets}

    def followed(band: Interval) -> list[Result]:
        ours, label = [row for row in table if row.band_low == band[0]], name_of(band)
        progress, steps = progress_of(f"follow-up of {label} Hz"), journal.within(label)
        datasets = band_data(products, span, band)
        done = follow_band(ours, datasets, ffts, plan.config.followup, progress, steps)
        log.info(f"{label} Hz: {sum(row.survived for row in done)} of {len(done)} survive")
        return done

    result = [row for band in plan.bands(span) for row in followed(band)]
    ranked = {row.source for row in table}
    for k, row in enumerate(result):
        if row.source not in ranked:
            cells = journal.step(f"measured {k}", partial(_measured, products, span, row))
            result[k] = Result.from_cells(cells)
    write_results(output, plan.datasets, result, notes)
