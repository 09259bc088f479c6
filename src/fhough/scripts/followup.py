"""Rule `followup`: the best rows of each band of a span, up to full coherence."""

from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_band
from fhough.followup.region import Scope
from fhough.journal import Journal
from fhough.peakmap.votes import calibrate
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.records.results import Result
from fhough.scripts.loading import stored_ffts
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.tables import read_results, write_results
from fhough.terminal import Progress, say


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`."""
    plan, span = products.plan, span_named(name)
    table, notes = read_results(products.coincidences(span))
    peakmaps = {each: read_peakmap(products.peakmap(each, span)) for each in plan.datasets}
    ffts = {each: stored_ffts(products, each, span) for each in plan.datasets}

    def followed(band: Interval) -> list[Result]:
        grids = {each: plan.searched_grid(each, band) for each in plan.datasets}

        def recordings(second: bool) -> list[Recording]:
            maps = {each: peakmaps[each].between(*grids[each].data_band) for each in grids}
            votes = {each: calibrate(maps[each], automatic_vetoes=not second) for each in grids}
            return [Recording(each, ffts[each], votes[each]) for each in grids]

        ours = [row for row in table if row.band_low == band[0]]
        finest = max(grids.values(), key=lambda grid: grid.templates)
        scope, templates = Scope.of(plan.config.followup, finest), finest.templates
        progress = Progress(f"follow-up of {name_of(band)} Hz")
        done = follow_band(
            ours, recordings, scope, templates, progress, journal.within(name_of(band))
        )
        survivors = sum(row.survived for row in done)
        say(f"{name_of(band)} Hz: {survivors} of {len(done)} survive")
        return done

    result = [row for band in plan.bands(span) for row in followed(band)]
    write_results(output, plan.datasets, result, notes)
