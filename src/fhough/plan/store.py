"""The plan as a file, from which jobs learn their work without looking at the inputs again."""

import contextlib
import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from fhough.errors import InputError
from fhough.plan.model import Plan
from fhough.store.atomic import write_text
from fhough.store.product import Product, digest


@functools.cache
def _adapter() -> TypeAdapter[Plan]:
    return TypeAdapter(Plan)


def _plain(plan: Plan) -> Any:
    return _adapter().dump_python(plan, mode="json")


def plan_path(plan: Plan) -> str:
    """Named by its content, so that planning another search never disturbs a running one."""
    return f"{plan.config.output}/plans/{digest(_plain(plan))}.json"


def write_plan(plan: Plan) -> None:
    """Store the plan at `plan_path`."""
    path = plan_path(plan)
    write_text(path, json.dumps(Product(path).stamp("plan") | {"plan": _plain(plan)}))


def read_plan(path: str) -> Plan:
    """A stored plan."""
    product = Product(path)
    with product.reading():
        content = json.loads(Path(path).read_text(encoding="utf-8"))
        product.check(content, "plan")
        return _adapter().validate_python(content["plan"])


def stored_plans(output: str) -> Iterator[Plan]:
    """Those of an output folder that can be read, the latest first."""
    found = {}
    for path in Path(output, "plans").glob("*.json"):
        with contextlib.suppress(OSError):
            found[str(path)] = path.stat().st_mtime_ns
    for name in sorted(found, key=lambda name: (found[name], name), reverse=True):
        with contextlib.suppress(InputError):
            yield read_plan(name)
