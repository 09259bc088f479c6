"""Rule `gather`: every span's rows in one table, with the tables of bands and vetoes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path

from fhough.followup.side_lobes import one_row_each
from fhough.peakmap.peakmap import Cause
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.records.bands import NOT_SEARCHED, Band
from fhough.records.cleaning import VetoedRange
from fhough.records.results import Result, best_first
from fhough.report.text import result_text
from fhough.scripts.loading import labelled
from fhough.store.atomic import write_text
from fhough.store.peakmap import read_overview
from fhough.store.product import Product
from fhough.store.tables import read_results, write_csv, write_results


def vetoed_ranges(products: Products, spans: Sequence[Interval]) -> Iterator[VetoedRange]:
    """What each dataset's peakmaps of `spans` leave out."""
    for dataset in products.plan.datasets:
        overviews = (read_overview(products.peakmap(dataset, span)) for span in spans)
        seen = {  # spans overlap
            VetoedRange(
                dataset=dataset,
                low=low,
                high=high,
                start=start,
                end=end,
                cause=Cause(cause).name.lower(),
                unlisted=unlisted,
            )
            for overview in overviews
            for cause, band, time, unlisted in overview["removed"].tolist()
            for low, high, start, end in [band.round(6).tolist() + time.tolist()]
        }
        yield from sorted(seen, key=astuple)


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and the tables beside it. The bands of spans that are `lacking` say so."""
    plan, folder = products.plan, Path(output.path).parent
    table: list[Result] = []
    bands: list[Band] = []
    for span in plan.spans:
        if span in lacking:
            ours = plan.bands(span)
            bands += [Band(band_low=low, band_high=high, status=NOT_SEARCHED) for low, high in ours]
        else:
            found, notes = read_results(products.followup(span))
            table, bands = table + found, bands + notes
    datasets = list(plan.datasets.values())
    intervals = list(dict.fromkeys(data.interval for data in datasets))
    table = one_row_each(table, datasets[0].detector, intervals)
    table = sorted(labelled(products, table, veto=plan.config.vetoes.injections), key=best_first)

    write_csv(folder / "candidates.csv", Result.columns(plan.datasets), table)
    write_csv(folder / "bands.csv", Band.columns(plan.datasets), bands)
    finished = [span for span in plan.spans if span not in lacking]
    write_csv(folder / "vetoes.csv", VetoedRange.columns(), vetoed_ranges(products, finished))
    write_text(folder / "summary.txt", result_text(plan, table, bands))
    write_results(output, plan.datasets, table, bands)
