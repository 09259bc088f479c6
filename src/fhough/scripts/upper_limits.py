"""Rule `upper_limits`: every span's limits in one table."""

from collections.abc import Collection
from pathlib import Path

from fhough.candidates.rows import NOT_SEARCHED, SURVIVED
from fhough.limits.campaign import COLUMNS
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.store.product import Product
from fhough.store.tables import read_rows, write_csv, write_rows


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and its CSV. The bands of spans that are `lacking` say so."""
    table = []
    for span in products.plan.spans:
        if span in lacking:
            bands = products.plan.bands(span)
            table += [
                {"band_low": low, "band_high": high, "status": NOT_SEARCHED} for low, high in bands
            ]
        else:
            table += read_rows(products.limits(span), "limits")[0]
    found = read_rows(products.result("partial/" if lacking else ""), "results")[0]
    survivors = [row["frequency"] for row in found if row["status"] == SURVIVED]
    for row in table:
        row["survivors"] = sum(row["band_low"] <= each <= row["band_high"] for each in survivors)
    write_csv(Path(output.path).with_suffix(".csv"), COLUMNS, table)
    write_rows(output, "limits", COLUMNS, table)
