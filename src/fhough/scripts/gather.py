"""Rule `gather`: every span's rows in one table, with the tables of bands and vetoes."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from fhough.followup.side_lobes import one_row_each
from fhough.limits.hardware import why_unsearched
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan
from fhough.records.bands import NOT_SEARCHED, Band
from fhough.records.cleaning import VetoedRange
from fhough.records.results import Result, best_first
from fhough.report.text import result_text
from fhough.scripts.background import measured_background
from fhough.scripts.loading import labelled
from fhough.scripts.vetoed import vetoed_ranges, with_survivors
from fhough.store.atomic import write_text
from fhough.store.product import Product
from fhough.store.tables import read_results, write_csv, write_results


def _marked(row: Result, plan: Plan) -> Result:
    """A survivor with the ways in which its climb took it out of the search."""
    low, high = plan.config.search.frequency
    reasons = ["outside the frequencies searched"] * (not low <= row.frequency <= high)
    reasons += why_unsearched(row.source, plan.searched_grid(next(iter(plan.datasets)), row.band))
    return replace(row, outside="; ".join(reasons))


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
    finished = [span for span in plan.spans if span not in lacking]
    table = labelled(products, finished[0], table, veto=plan.config.vetoes.injections)
    table = sorted(table, key=best_first)
    table = [_marked(row, plan) if row.survived else row for row in table]
    if background := measured_background(products, lacking):
        table = list(map(background.rated, table))

    write_csv(folder / "candidates.csv", Result.columns(plan.datasets), table)
    write_csv(folder / "bands.csv", Band.columns(plan.datasets), bands)
    survivors = [row for row in table if row.survived]
    vetoes = with_survivors(vetoed_ranges(products, finished), survivors, plan)
    write_csv(folder / "vetoes.csv", VetoedRange.columns(), vetoes)
    write_text(folder / "summary.txt", result_text(plan, table, bands))
    write_results(output, plan.datasets, table, bands)
