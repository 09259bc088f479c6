"""Rule `followup`: the best rows of each band of a span, up to full coherence."""

from functools import partial

import numpy as np

from fhough import memory
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_band
from fhough.journal import Journal
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.ranking.select import measured
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.scripts.loading import stored_ffts
from fhough.scripts.searched import band_data, searches
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.tables import read_results, write_results
from fhough.templates.grid import SearchGrid
from fhough.terminal import log, progress_of
from fhough.verification.verdict import verified

_MARGIN = 256  # bins about a track; even a loud signal then hardly raises the measured noise


def _followed(
    products: Products, span: Interval, table: list[Result], journal: Journal
) -> list[Result]:
    plan = products.plan
    peakmaps = {each: read_peakmap(products.peakmap(each, span)) for each in plan.datasets}
    ffts = {each: stored_ffts(products, each, span) for each in plan.datasets}

    def followed(band: Interval) -> list[Result]:
        grids = {each: plan.searched_grid(each, band) for each in plan.datasets}

        def recordings(unvetoed: bool) -> list[Recording]:
            maps = {each: peakmaps[each].between(*grids[each].data_band) for each in grids}
            votes = {each: calibrate(maps[each], automatic_vetoes=not unvetoed) for each in grids}
            return [Recording(each, ffts[each], votes[each]) for each in grids]

        ours = [row for row in table if row.band_low == band[0]]
        finest = max(grids.values(), key=lambda grid: grid.templates)
        progress = progress_of(f"follow-up of {name_of(band)} Hz")
        done = follow_band(
            ours, recordings, plan.config.followup, finest, progress, journal.within(name_of(band))
        )
        survivors = sum(row.survived for row in done)
        log.info(f"{name_of(band)} Hz: {survivors} of {len(done)} survive")
        return done

    return [row for band in plan.bands(span) for row in followed(band)]


def _measured(products: Products, span: Interval, row: Result) -> dict[str, Cell]:
    """A row with the statistics of its own track. The verdict stays."""
    memory.release()
    datasets, p_value = (
        band_data(products, span, row.band),
        products.plan.config.verification.p_value,
    )
    votes = {each.name: each.votes(row.second_search) for each in datasets}
    row, _ = verified(row, votes, [each.lines for each in datasets], p_value)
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
    span = span_named(name)
    table, notes = read_results(products.coincidences(span))
    result = _followed(products, span, table, journal)
    for k, (before, row) in enumerate(zip(table, result, strict=True)):
        if row.source != before.source:
            cells = journal.step(f"measured {k}", partial(_measured, products, span, row))
            result[k] = Result.from_cells(cells)
    write_results(output, products.plan.datasets, result, notes)
