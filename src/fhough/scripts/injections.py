"""Rule `injections`: what the search makes of each hardware injection in its range."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fhough.journal import Journal
from fhough.limits.hardware import measured, why_unsearched
from fhough.limits.neighbourhood import Contest
from fhough.limits.trial import Trial, part_of
from fhough.physics.source import Source
from fhough.plan.jobs.products import Products
from fhough.records.columns import Cell
from fhough.records.hardware import HardwareInjection
from fhough.records.results import Result
from fhough.scripts.injection_times import injected_times
from fhough.scripts.limits import injectables, part_count
from fhough.scripts.loading import new_peakmap
from fhough.store.product import Product
from fhough.store.tables import read_results, write_hardware_injections
from fhough.terminal import say

_VETOED = "vetoed in the search, and looked for again without that veto"
_NEVER_ON = "not injected into these data"


def _row(products: Products, table: Sequence[Result], source: Source) -> dict[str, Cell]:
    plan, config = products.plan, products.plan.config
    span = plan.span_at(source.frequency)
    band = next((b for b in plan.bands(span) if source.frequency < b[1]), plan.bands(span)[-1])
    unvetoed = Products(replace(plan, injections=()))
    datasets = [
        replace(each, to_peakmap=partial(new_peakmap, unvetoed, each.searched.name, band))
        for each in injectables(products, span, band)
    ]
    grid, survivor, contest = datasets[0].searched.grid, None, None
    injected = {name: injected_times(products, name) for name in plan.datasets}
    notes = why_unsearched(source, grid)
    notes += [_NEVER_ON] * all(times is not None and not len(times) for times in injected.values())
    if config.vetoes.injections and not notes:
        rivals = [r for r in read_results(products.coincidences(span))[0] if r.band_low == band[0]]
        contest = Contest([each.searched for each in datasets], rivals, config)
    datasets = [each.bare() for each in datasets]
    trial = Trial(datasets, [], config, part_of(grid.parts(part_count(plan, band)), source))
    selected = contest and contest.row_of(source, trial.searches)
    trial.close()
    if contest:
        survivor, notes = trial.survivor(selected, source) if selected else None, [_VETOED]
    elif not config.vetoes.injections:
        ours = (row for row in table if row.survived and row.injection == source.name)
        survivor = min(ours, key=lambda row: abs(row.frequency - source.frequency), default=None)
    row = measured(source, trial.recordings(source, True), grid, survivor, notes, injected)
    say(f"{row.name} at {row.frequency:.6f} Hz: {'found' if row.found else 'not found'}")
    return row.cells()


def run(products: Products, output: Product, *, journal: Journal) -> None:
    """Write `output`."""
    table, sources = read_results(products.result())[0], products.plan.searched_injections
    rows = (journal.step(str(k), partial(_row, products, table, s)) for k, s in enumerate(sources))
    write_hardware_injections(output, list(map(HardwareInjection.from_cells, rows)))
