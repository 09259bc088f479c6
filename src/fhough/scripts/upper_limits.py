"""Rule `upper_limits`: every span's limits in one table."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from fhough.config.schema import SearchSettings
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.records.bands import NOT_ASKED, NOT_SEARCHED, Band, Limit
from fhough.store.product import Product
from fhough.store.tables import read_limits, read_results, write_csv, write_limits
from fhough.theory import stars

_OF_BANDS = 0.95  # the confidence of their prediction


def _for_the_star(row: Limit, search: SearchSettings) -> Limit:
    """The row with what follows from the star's distance and age."""
    if not search.distance:
        return row
    ellipticity = row.h0 and stars.ellipticity(row.h0, row.band_low, search.distance)
    h0_age = search.age and stars.age_limit(search.age, search.distance)
    return replace(row, ellipticity=ellipticity, h0_age=h0_age)


def _without_limit(band: Band, confidence: float) -> Limit:
    status = NOT_SEARCHED if band.status == NOT_SEARCHED else NOT_ASKED
    predicted = band.h0_predicted if confidence == _OF_BANDS else None
    return Limit(
        band_low=band.band_low, band_high=band.band_high, status=status, h0_predicted=predicted
    )


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and its CSV. The bands of spans that are `lacking` say so."""
    plan, confidence = products.plan, products.plan.config.limits.confidence
    found, bands = read_results(products.result("partial/" if lacking else ""))
    spans = [span for span in plan.limited_spans if span not in lacking]
    known = {row.band_low: row for span in spans for row in read_limits(products.limits(span))[0]}
    table = [known.get(band.band_low) or _without_limit(band, confidence) for band in bands]
    # Bands overlap, so a survivor can lie just outside the range searched.
    low, high = table[0].band_low, table[-1].band_high
    survivors = [min(max(row.frequency, low), high) for row in found if row.survived]
    table = [
        replace(row, survivors=sum(row.band_low <= each <= row.band_high for each in survivors))
        for row in table
    ]
    table = [_for_the_star(row, plan.config.search) for row in table]
    if (share := plan.config.limits.calibration_error) is not None:
        table = [replace(row, h0_calibration_error=row.h0 and share * row.h0) for row in table]
    write_csv(Path(output.path).with_suffix(".csv"), Limit.columns(), table)
    write_limits(output, table)
