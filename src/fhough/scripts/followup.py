"""Rule `followup`: the best rows of each band of a span, up to full coherence."""

from functools import partial

import numpy as np

from fhough import memory
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_band
from fhough.followup.region import Scope
from fhough.journal import Journal
from fhough.peakmap.votes import calibrate, settled
from fhough.physics import signal
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.ranking.measuring import counted, summed_in_phase
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.scripts.loading import stored_ffts
from fhough.scripts.searched import coherent_search, searched_band
from fhough.store.peakmap import read_between, read_peakmap
from fhough.store.product import Product
from fhough.store.tables import read_results, write_results
from fhough.terminal import Progress, say

_MARGIN = 256  # bins about a track; even a loud signal then hardly raises the measured noise


def _followed(
    products: Products, span: Interval, table: list[Result], journal: Journal
) -> list[Result]:
    plan = products.plan
    peakmaps = {each: read_peakmap(products.peakmap(each, span)) for each in plan.datasets}
    ffts = {each: stored_ffts(products, each, span) for each in plan.datasets}

    def followed(band: Interval) -> list[Result]:
        grids = {each: plan.searched_grid(each, band) for each in plan.datasets}

        def recordings(second: bool) -> list[Recording]:
            maps = {each: peakmaps[each].between(*grids[each].data_band) for each in grids}
            votes = {each: calibrate(maps[each], automatic_vetoes=not second) for each in grids}
            return [Recording(each, ffts[each], votes[each]) for each in grids]

        ours = [row for row in table if row.band_low == band[0]]
        finest = max(grids.values(), key=lambda grid: grid.templates)
        scope, templates = Scope.of(plan.config.followup, finest), finest.templates
        progress = Progress(f"follow-up of {name_of(band)} Hz")
        done = follow_band(
            ours, recordings, scope, templates, progress, journal.within(name_of(band))
        )
        survivors = sum(row.survived for row in done)
        say(f"{name_of(band)} Hz: {survivors} of {len(done)} survive")
        return done

    return [row for band in plan.bands(span) for row in followed(band)]


def _measured(products: Products, span: Interval, row: Result) -> dict[str, Cell]:
    """A row with the statistics of its own track. The verdict stays."""
    memory.release()
    plan, datasets = products.plan, searched_band(products, span, row.band, candidates=False)
    votes = {d.name: calibrate(d.peakmap, automatic_vetoes=not row.second_search) for d in datasets}
    row, _ = counted(row, votes, [d.lines for d in datasets], plan.config.verification.p_value)
    if not plan.coherent:
        return row.cells()
    # A network of the whole band would take several times the memory of its votes.
    grid = datasets[0].grid
    track = np.concatenate([signal.track(row.source, each.state) for each in votes.values()])
    low, high = np.clip([track.min(), track.max()], *grid.data_band).tolist()
    near = low - _MARGIN / grid.t_stored, high + _MARGIN / grid.t_stored
    del datasets, votes
    maps = {d: settled(read_between(products.peakmap(d, span), near)) for d in plan.datasets}
    return summed_in_phase([row], coherent_search(products, maps, span, grid, near))[0].cells()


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
