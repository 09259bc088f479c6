"""Rule `targets`: one table of candidates, one of limits and one page, for all targets."""

from pathlib import Path

from fhough.plan.jobs.products import Products
from fhough.records.results import best_first
from fhough.records.targets import TargetLimit, TargetResult
from fhough.report.targets import Outcome, render, targets_text
from fhough.store.atomic import write_text
from fhough.store.product import Product
from fhough.store.tables import read_limits, read_results, write_csv, write_limits, write_results


def run(products: Products, output: Product, *, folder: str = "") -> None:
    """Write `output` and the tables beside it, from those in the same `folder` of each target."""
    plan, here = products.plan, Path(output.path).parent
    each = list(map(Products, plan.each_target.values()))
    results = [ours.result(folder) for ours in each]
    limits = [ours.upper_limits(folder) for ours in each] * plan.config.limits.compute
    outcomes = [
        Outcome(target, *read_results(results[k]), read_limits(limits[k])[0] if limits else [])
        for k, target in enumerate(plan.targets)
    ]
    rows = [TargetResult(target=o.target.name, **vars(row)) for o in outcomes for row in o.table]
    rows.sort(key=best_first)
    table = products.of_targets(f"{folder}candidates.parquet", results)
    write_results(table, plan.datasets, rows, [], TargetResult)
    write_csv(here / "candidates.csv", TargetResult.columns(plan.datasets), rows)
    if limits:
        bands = [TargetLimit(target=o.target.name, **vars(b)) for o in outcomes for b in o.limits]
        table = products.of_targets(f"{folder}upper_limits.parquet", limits)
        write_limits(table, bands, record=TargetLimit)
        write_csv(here / "upper_limits.csv", TargetLimit.columns(), bands)
    write_text(here / "summary.txt", targets_text(outcomes))
    write_text(output.path, render(plan, outcomes, folder))
