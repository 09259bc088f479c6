"""Rule `limits`: the upper limit of each band of a span that is to have one."""

from collections.abc import Iterator
from functools import partial

from fhough.journal import Journal
from fhough.limits.campaign import Campaign
from fhough.limits.trial import Injectable
from fhough.plan.cost.parts import searched_parts
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan, name_of, span_named
from fhough.ranking.select import Searched
from fhough.records.bands import Efficiency, Injection, Limit
from fhough.records.columns import Cell
from fhough.scripts.loading import new_peakmap, stored_ffts
from fhough.scripts.searched import searched_band
from fhough.sfdb.database import Sfdb
from fhough.store.product import Product
from fhough.store.tables import read_results, write_limits
from fhough.terminal import Progress, say


def injectables(products: Products, span: Interval, band: Interval) -> list[Injectable]:
    """Every dataset's search of one band of a span, ready to be repeated."""

    def injectable(searched: Searched) -> Injectable:
        name, ffts = searched.name, stored_ffts(products, searched.name, span)

        def read(part: Interval) -> Iterator[Sfdb]:
            return ffts.parts(*products.stored_band(name, part))

        return Injectable(searched, read, partial(new_peakmap, products, name, band), ffts)

    return list(map(injectable, searched_band(products, span, band)))


def part_count(plan: Plan, band: Interval) -> int:
    """In how many parts a band is searched again."""
    return searched_parts(plan, plan.search_grid(next(iter(plan.searches)), band), "limits").number


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`, with a note of every injection."""
    plan, span = products.plan, span_named(name)
    table, _ = read_results(products.coincidences(span))

    def limit_of(band: Interval) -> list[list[dict[str, Cell]]]:
        ours, label = [row for row in table if row.band_low == band[0]], name_of(band)
        progress, steps = Progress(f"injections in {label} Hz"), journal.within(label)
        parts = part_count(plan, band)
        campaign = Campaign(injectables(products, span, band), ours, plan.config, parts)
        row, log, curve = campaign.run(progress, steps)
        say(f"{label} Hz: {row.status}, {row.found} of {row.injections} found")
        return [[row.cells()], [each.cells() for each in log], [each.cells() for each in curve]]

    limits: list[Limit] = []
    injections: list[Injection] = []
    curves: list[Efficiency] = []
    for band in plan.limited_bands(span):
        row, log, curve = journal.step(name_of(band), partial(limit_of, band))
        limits += map(Limit.from_cells, row)
        injections += map(Injection.from_cells, log)
        curves += map(Efficiency.from_cells, curve)
    write_limits(output, limits, injections, curves)
