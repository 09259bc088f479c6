"""The products of the background: a search of some bands again, with the detectors misplaced."""

import functools
from dataclasses import replace
from typing import Any

from fhough.arrays import Floats
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan
from fhough.store.product import Product

PREFIX = "background_"
"""Before a rule's name, for the same script on the false Earth."""


class FalseEarth(Products):
    """Each of those bands is a span of its own, which reads the data of the `real` search."""

    def __init__(self, real: Products) -> None:
        super().__init__(replace(real.plan, spans=tuple(real.plan.background_bands)))
        self.real = real

    def _product(self, stage: str, path: str, **settings: Any) -> Product:
        return super()._product(stage, f"background/{path}", **settings)

    def of_plan(self, plan: Plan) -> Products:
        """As in the real search."""
        return FalseEarth(Products(replace(plan, spans=self.real.plan.spans)))

    def real_span(self, span: Interval) -> Interval:
        """The one that holds a span of the background."""
        return self.real.plan.span_at(span[0])

    def taken_out(self, span: Interval) -> list[Product]:
        """The real search's rows."""
        return [self.real.followup(self.real_span(span))]

    def lines(self, dataset: str, span: Interval) -> Floats:
        """As in the real search."""
        return self.real.lines(dataset, self.real_span(span))

    def sfdb(self, dataset: str, span: Interval) -> Product:
        """As in the real search."""
        return self.real.sfdb(dataset, self.real_span(span))

    def sfdb_files(self, dataset: str, span: Interval) -> list[Product]:
        """As in the real search."""
        return self.real.sfdb_files(dataset, self.real_span(span))

    def peakmap(self, dataset: str, span: Interval) -> Product:
        """As in the real search."""
        return self.real.peakmap(dataset, self.real_span(span))


false_earth = functools.lru_cache(256)(FalseEarth)
"""That of a search's products. Its many jobs share one, for its caches."""
