"""Rule `coincide`: a span's coincidences or second stage, its ranking and verification."""

from dataclasses import replace
from functools import partial

import numpy as np

from fhough import memory
from fhough.journal import Journal
from fhough.limits.prediction import predict_band
from fhough.plan.cost.parts import ranked_ranges
from fhough.plan.jobs.products import Products
from fhough.plan.model import COHERENT, Interval, name_of, span_named
from fhough.ranking.measuring import summed_in_phase
from fhough.ranking.select import Combined, Counts, coincide, described
from fhough.records.bands import Band
from fhough.records.columns import Cell
from fhough.records.results import Result
from fhough.scripts.searched import coherent_search, found_in, searched_band
from fhough.store.product import Product
from fhough.store.tables import candidate_groups, write_results
from fhough.terminal import say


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


def _of_part(
    products: Products, span: Interval, band: Interval, part: Interval, before: list[Result]
) -> tuple[list[Result], list[Result], Counts]:
    """A part's rows as they were ranked, which later parts go by, and as they are stored."""
    memory.release()
    datasets, config = searched_band(products, span, band, part), products.plan.config
    combined = None
    if products.plan.coherent:
        found = found_in(products, COHERENT, span, band, part)
        grid, peakmaps = datasets[0].grid, {d.name: d.peakmap for d in datasets}
        search = coherent_search(products, peakmaps, span, grid, grid.data_band_of(part))
        combined = Combined(search, found)
        memory.release()
    p_value = config.verification.p_value
    rows, counts = coincide(datasets, config.coincidence, p_value, combined, before)
    return rows, summed_in_phase(rows, combined.search) if combined else rows, counts


def _ranked(products: Products, span: Interval, edges: Interval) -> list[dict[str, Cell]]:
    """The row that describes a band, and then the band's rows."""
    datasets = searched_band(products, span, edges, candidates=False)
    band = described(datasets)
    band = replace(band, h0_predicted=predict_band(datasets, products.plan.config.search))
    del datasets
    parts, candidates = _survey(products, span, edges)
    ranked: list[Result] = []
    found: list[Result] = []
    totals: dict[str, Cell] = {"candidates": candidates}
    for part in parts:
        rows, measured, counts = _of_part(products, span, edges, part, ranked)
        ranked, found = ranked + rows, found + measured
        totals |= {k: totals.get(k, 0) + n for k, n in counts._asdict().items() if n is not None}
    count = "kept" if products.plan.coherent else "coincidences"
    say(f"{name_of(edges)} Hz: {band.status}, {totals[count]} {count}")
    return [band.cells() | totals, *(row.cells() for row in found)]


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
