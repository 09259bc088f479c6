"""Rule `coincide`: a span's coincidences or second stage, its ranking and verification."""

from collections import Counter
from functools import partial

import numpy as np

from fhough import memory
from fhough.journal import Journal
from fhough.limits.coverage import described
from fhough.plan.cost.parts import ranked_ranges
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.ranking.rivals import Rivals
from fhough.ranking.select import measured, select
from fhough.records.bands import Band
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.scripts.searched import band_data, found_in, searches
from fhough.store.product import Product
from fhough.store.tables import candidate_groups, write_results
from fhough.terminal import log


def _survey(products: Products, span: Interval, band: Interval) -> tuple[list[Interval], int]:
    """A band's parts, and how many candidates it has.

    The loudest part is first, so that a signal is taken before its side lobes next door.
    """
    plan, count = products.plan, 0
    parts = ranked_ranges(plan, band)
    loudest = np.zeros((len(plan.searches), len(parts)), np.float32)
    for search, ours in zip(plan.searches, loudest, strict=True):
        for found in candidate_groups(products.hough(search, span), plan.bands(span).index(band)):
            which = np.digitize(found["frequency"], [low for low, _ in parts[1:]])
            np.maximum.at(ours, which, found["cr"] * ~found["second_search"])
            count += len(found)
    return [parts[k] for k in np.argsort(-loudest.sum(axis=0), kind="stable")], count


def _ranked(products: Products, span: Interval, edges: Interval) -> list[dict[str, Cell]]:
    """The row that describes a band, and then the band's rows."""
    plan, config = products.plan, products.plan.config
    band = described(band_data(products, span, edges), config.search)
    parts, candidates = _survey(products, span, edges)
    counts = Counter(candidates=candidates)
    ranked: list[Result] = []  # as they were ranked, which later parts go by

    def of_part(part: Interval) -> list[Result]:
        memory.release()
        datasets = band_data(products, span, edges, lambda grid: grid.data_band_of(part))
        found = [found_in(products, name, span, edges, part) for name in plan.searches]
        statistics = [search.statistic for search in searches(products, datasets)]
        memory.release()
        rivals = Rivals(found, part, config)
        rows = list(select(datasets, statistics, found, config, rivals, ranked, counts))
        ranked.extend(rows)
        return measured(rows, statistics)

    rows = [row.cells() for part in parts for row in of_part(part)]
    totals = ", ".join(f"{count} {name}" for name, count in counts.items())
    log.info(f"{name_of(edges)} Hz: {band.status}; {totals}")
    return [band.cells() | counts, *rows]


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`, with a note of each band's counts."""
    config, span = products.plan.config, span_named(name)
    table: list[Result] = []
    notes = []
    for number, edges in enumerate(products.plan.bands(span)):
        band, *found = journal.step(str(number), partial(_ranked, products, span, edges))
        table += map(Result.from_cells, found)
        notes.append(Band.from_cells(band))
    write_results(output, config.datasets, table, notes)
