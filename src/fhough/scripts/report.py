"""Rule `report`: the page that shows the search, and the files for its paper."""

from collections.abc import Collection
from pathlib import Path

from fhough.peakmap.votes import Votes, calibrate
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.jobs.paper import paper_files
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.records.results import Result
from fhough.report.cleaning import Cleaning
from fhough.report.findings import Findings
from fhough.report.page import render
from fhough.scripts.background import measured_background
from fhough.scripts.paper import write_paper
from fhough.scripts.vetoed import vetoed_ranges
from fhough.store.atomic import write_text
from fhough.store.benchmarks import wall_seconds
from fhough.store.peakmap import read_between, read_overview
from fhough.store.product import Product
from fhough.store.sfdb import read_glitches
from fhough.store.tables import read_index, read_limits, read_results


def run(products: Products, output: Product, *, lacking: Collection[Interval] = ()) -> None:
    """Write `output` and `paper/`, from the tables in its folder."""
    plan, folder = products.plan, "partial/" if lacking else ""
    table, bands = read_results(products.result(folder))
    limits = read_limits(products.upper_limits(folder))[0] if plan.config.limits.compute else []
    spans = [span for span in plan.spans if span not in lacking]
    cleaning = {name: Cleaning(plan.config.search.frequency) for name in plan.datasets}
    for name, data in plan.datasets.items():
        for span in spans:
            cleaning[name].add(read_overview(products.peakmap(name, span)))
        if data.settings.is_strain:
            indexes = {products.sfdb(name, span).path: products.sfdb(name, span) for span in spans}
            cleaning[name].glitches = [read_index(index).glitches for index in indexes.values()]
        elif data.settings.format == "sfdb" and data.usable:
            blocks = {plan.block_of(span): products.sfdb_files(name, span) for span in spans}
            cleaning[name].glitches = [
                sum(map(len, map(read_glitches, f))) for f in blocks.values()
            ]
    vetoes = list(vetoed_ranges(products, spans))
    for veto in vetoes:
        cleaning[veto.dataset].count(veto)

    def votes_of(row: Result) -> dict[str, Votes]:
        band = row.band
        span = next(span for span in spans if span[0] <= band[0] < span[1])
        return {
            name: calibrate(
                read_between(products.peakmap(name, span), plan.grid(name, band).data_band),
                automatic_vetoes=not row.second_search,
            )
            for name in plan.datasets
        }

    jobs = ((job.rule, *job.wildcards) for job in Jobs(plan).every())
    seconds = wall_seconds(Path(plan.config.output, "benchmarks"), jobs)
    background = measured_background(products, lacking)
    findings = Findings(plan, table, bands, limits, cleaning, seconds, background)
    files = paper_files(plan, whole=not lacking)
    write_paper(products, findings, spans, vetoes, Path(output.path).with_name("paper"), files)
    write_text(output.path, render(findings, votes_of, files))
