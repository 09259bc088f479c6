"""The part of the rules `gather` and `report` that reads what the false Earth gave."""

from collections.abc import Collection

from fhough.followup.background import Background, evidence_of
from fhough.followup.side_lobes import one_row_each
from fhough.physics.detectors import misplaced
from fhough.plan.jobs.false_earth import false_earth
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.store.tables import read_results


def measured_background(products: Products, lacking: Collection[Interval]) -> Background | None:
    """That of a search without the spans `lacking`, if it has one."""
    plan, earth = products.plan, false_earth(products)
    ours = [band for band in earth.plan.spans if earth.real_span(band) not in lacking]
    if not ours:
        return None
    rows = [row for band in ours for row in read_results(earth.followup(band))[0]]
    datasets = list(plan.datasets.values())
    intervals = list(dict.fromkeys(data.interval for data in datasets))
    rows = one_row_each(rows, misplaced(datasets[0].detector), intervals)
    every = [band for span in plan.spans if span not in lacking for band in plan.bands(span)]
    whole, part = (sum(high - low for low, high in bands) for bands in (every, ours))
    # Noise goes by the number of bands, since evidence counts a band's trials; lines by the width.
    return Background(evidence_of(rows), len(ours), max(len(every) / len(ours), whole / part))
