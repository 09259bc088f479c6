"""Rule `limits`: the upper limit of each band of a span that is to have one."""

from collections.abc import Iterator, Sequence
from functools import partial

from fhough.journal import Journal
from fhough.limits.campaign import Campaign
from fhough.limits.trial import Injectable
from fhough.plan.cost.parts import searched_parts
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan, name_of, span_named
from fhough.ranking.rivals import Rivals
from fhough.records.bands import Efficiency, Injection, Limit
from fhough.records.columns import Cell, cells_of
from fhough.scripts.loading import new_peakmap, stored_ffts
from fhough.scripts.searched import band_data, found_in
from fhough.sfdb.database import Sfdb
from fhough.statistics.interface import BandData
from fhough.store.product import Product
from fhough.store.tables import read_results, write_limits
from fhough.terminal import log, progress_of


def injectable(products: Products, span: Interval, data: BandData) -> Injectable:
    """A dataset's band, ready to be searched again."""
    ffts = stored_ffts(products, data.name, span)

    def read(part: Interval) -> Iterator[Sfdb]:
        return ffts.parts(*reading.stored_band(products.plan, data.name, part))

    to_peakmap = partial(new_peakmap, products, data.name, data.grid.band)
    return Injectable(data.bare(), read, to_peakmap, ffts)


def rivals_in(products: Products, span: Interval, datasets: Sequence[BandData]) -> Rivals:
    """What the real search of a band found in these datasets."""
    plan, band, names = products.plan, datasets[0].grid.band, {each.name for each in datasets}
    rows = [row for row in read_results(products.coincidences(span))[0] if row.band_low == band[0]]
    ours = [search for search, summed in plan.searches.items() if names.intersection(summed)]
    return Rivals([found_in(products, each, span, band) for each in ours], band, plan.config, rows)


def part_count(plan: Plan, band: Interval) -> int:
    """In how many parts a band is searched again."""
    return searched_parts(plan, plan.first_grid(band), "limits").number


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`, with a note of every injection."""
    plan, span = products.plan, span_named(name)

    def limit_of(band: Interval) -> list[list[dict[str, Cell]]]:
        label, parts = name_of(band), part_count(plan, band)
        makers = partial(injectable, products, span), partial(rivals_in, products, span)
        campaign = Campaign(band_data(products, span, band), *makers, plan.config, parts)
        progress = progress_of(f"injections in {label} Hz")
        row, injected, curve = campaign.run(progress, journal.within(label))
        log.info(f"{label} Hz: {row.status}, {row.found} of {row.injections} found")
        return [cells_of([row]), cells_of(injected), cells_of(curve)]

    bands = [journal.step(name_of(b), partial(limit_of, b)) for b in plan.limited_bands(span)]
    limits = [Limit.from_cells(each) for band in bands for each in band[0]]
    injections = [Injection.from_cells(each) for band in bands for each in band[1]]
    curves = [Efficiency.from_cells(each) for band in bands for each in band[2]]
    write_limits(output, limits, injections, curves)
