"""Rule `injections`: what the search makes of each hardware injection in its range."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fhough.journal import Journal
from fhough.limits.hardware import measured, why_unsearched
from fhough.limits.trial import Trial, part_of
from fhough.physics.source import Source
from fhough.plan.jobs.products import Products
from fhough.records.columns import Cell
from fhough.records.hardware import HardwareInjection
from fhough.records.results import Result
from fhough.scripts.limits import injectable, part_count, rivals_in
from fhough.scripts.loading import injected_times, new_peakmap
from fhough.scripts.searched import band_data
from fhough.store.product import Product
from fhough.store.tables import read_results, write_hardware_injections
from fhough.terminal import log

_VETOED = "vetoed in the search, and looked for again without that veto"
_NEVER_ON = "not injected into these data"


def _row(products: Products, table: Sequence[Result], source: Source) -> dict[str, Cell]:
    plan, config = products.plan, products.plan.config
    span = plan.span_at(source.frequency)
    band = next((b for b in plan.bands(span) if source.frequency < b[1]), plan.bands(span)[-1])
    plain, datasets = Products(replace(plan, injections=())), band_data(products, span, band)
    grid, survivor = datasets[0].grid, None
    injected = {name: injected_times(products, name, span) for name in plan.datasets}
    notes = why_unsearched(source, grid)
    notes += [_NEVER_ON] * all(times is not None and not len(times) for times in injected.values())
    rivals = rivals_in(products, span, datasets) if config.vetoes.injections and not notes else None
    unvetoed = [
        replace(injectable(products, span, d), to_peakmap=partial(new_peakmap, plain, d.name, band))
        for d in datasets
    ]
    del datasets
    trial = Trial(unvetoed, [], config, part_of(grid.parts(part_count(plan, band)), source))
    selected = trial.rows_of(source, rivals) if rivals else []
    trial.close()
    if rivals:
        survivor, notes = trial.survivor(selected, source), [_VETOED]
    elif not config.vetoes.injections:
        ours = (row for row in table if row.survived and row.injection == source.name)
        survivor = min(ours, key=lambda row: abs(row.frequency - source.frequency), default=None)
    row = measured(source, trial.recordings(source, True), grid, survivor, notes, injected)
    log.info(f"{row.name} at {row.frequency:.6f} Hz: {'found' if row.found else 'not found'}")
    return row.cells()


def run(products: Products, output: Product, *, journal: Journal) -> None:
    """Write `output`."""
    table, sources = read_results(products.result())[0], products.plan.searched_injections
    rows = (journal.step(str(k), partial(_row, products, table, s)) for k, s in enumerate(sources))
    write_hardware_injections(output, list(map(HardwareInjection.from_cells, rows)))
