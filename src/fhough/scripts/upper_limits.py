"""Rule `upper_limits`: every span's limits in one table."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from fhough.config.schema import Search
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.records.bands import NOT_SEARCHED, Limit
from fhough.store.product import Product
from fhough.store.tables import read_limits, read_results, write_csv, write_limits
from fhough.theory import stars


def _for_the_star(row: Limit, search: Search) -> Limit:
    """The row with what follows from the star's distance and age."""
    if not search.distance:
        return row
    ellipticity = row.h0 and stars.ellipticity(row.h0, row.band_low, search.distance)
    h0_age = search.age and stars.age_limit(search.age, search.distance)
    return replace(row, ellipticity=ellipticity, h0_age=h0_age)


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and its CSV. The bands of spans that are `lacking` say so."""
    table = []
    for span in products.plan.spans:
        if span in lacking:
            bands = products.plan.bands(span)
            table += [
                Limit(band_low=low, band_high=high, status=NOT_SEARCHED) for low, high in bands
            ]
        else:
            table += read_limits(products.limits(span))[0]
    found = read_results(products.result("partial/" if lacking else ""))[0]
    # Bands overlap, so a survivor can lie just outside the range searched.
    low, high = table[0].band_low, table[-1].band_high
    survivors = [min(max(row.frequency, low), high) for row in found if row.survived]
    table = [
        replace(row, survivors=sum(row.band_low <= each <= row.band_high for each in survivors))
        for row in table
    ]
    table = [_for_the_star(row, products.plan.config.search) for row in table]
    write_csv(Path(output.path).with_suffix(".csv"), Limit.columns(), table)
    write_limits(output, table)
