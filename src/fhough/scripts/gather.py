"""Rule `gather`: every span's rows in one table, with the tables of bands and vetoes."""

from collections.abc import Collection, Iterator
from pathlib import Path

from fhough.candidates import rows
from fhough.followup.folding import fold
from fhough.peakmap.peakmap import Cause
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.report.text import result_text
from fhough.store.atomic import write_text
from fhough.store.peakmap import read_overview
from fhough.store.product import Product
from fhough.store.tables import read_rows, write_csv, write_rows

_VETO_COLUMNS = ("dataset", "low", "high", "start", "end", "cause", "unlisted")


def _vetoes(products: Products, spans: list[Interval]) -> Iterator[rows.Row]:
    for dataset in products.plan.datasets:
        seen = {  # spans overlap
            (*band.round(6).tolist(), *time.tolist(), Cause(cause).name.lower(), unlisted)
            for span in spans
            for cause, band, time, unlisted in read_overview(products.peakmap(dataset, span))[
                "removed"
            ].tolist()
        }
        for values in sorted(seen):
            yield dict(zip(_VETO_COLUMNS, (dataset, *values), strict=True))


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and the tables beside it. The bands of spans that are `lacking` say so."""
    plan, folder = products.plan, Path(output.path).parent
    table: list[rows.Row] = []
    bands: list[rows.Row] = []
    for span in plan.spans:
        if span in lacking:
            ours = plan.bands(span)
            bands += [
                {"band_low": low, "band_high": high, "status": rows.NOT_SEARCHED}
                for low, high in ours
            ]
        else:
            found, notes = read_rows(products.followup(span), "results")
            table, bands = table + found, bands + notes
    datasets = list(plan.datasets.values())
    intervals = list(dict.fromkeys(data.interval for data in datasets))
    table = fold(
        table, datasets[0].detector, intervals, plan.injections, plan.config.vetoes.injections
    )

    columns = rows.columns(plan.datasets)
    write_csv(folder / "candidates.csv", columns, table)
    write_csv(folder / "bands.csv", dict.fromkeys(key for band in bands for key in band), bands)
    write_csv(
        folder / "vetoes.csv",
        _VETO_COLUMNS,
        _vetoes(products, [s for s in plan.spans if s not in lacking]),
    )
    write_text(folder / "summary.txt", result_text(plan, table, bands))
    write_rows(output, "results", columns, table, bands)
