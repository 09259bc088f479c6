"""The comparisons behind the promises pass additions, and nothing else."""

import pytest
from promises import breaches, surface

from fhough import api


def described(monkeypatch, signature):
    monkeypatch.setattr(api, "simulate", eval(f"lambda {signature}: None"))
    return surface.python_surface(["api.simulate"])


@pytest.mark.parametrize(
    ("signature", "breach"),
    [
        ("a, b, c=1, *, d=2", None),
        ("a, b, c=1, e=0, *, f=0, d=2", None),
        ("a, b=0, c=1, d=2, **more", None),
        ("a, b, *, d=2", "c is gone"),
        ("a, x, c=1, *, d=2", "b is gone"),
        ("b, a, c=1, *, d=2", "the order was"),
        ("a, b, e=0, c=1, *, d=2", "the order was"),
        ("a, b, c=1, *, d=2, e", "e is new and required"),
        ("a, b, c, *, d=2", "the default of c"),
        ("a, b, c=1, *, d=3", "the default of d"),
        ("a, b, *, c=1, d=2", "the kind of c"),
        ("a, /, b, c=1, *, d=2", "the kind of a"),
    ],
)
def test_signatures(monkeypatch, signature, breach):
    released = described(monkeypatch, "a, b, c=1, *, d=2")
    found = breaches.of_names(released, described(monkeypatch, signature))
    assert breach in found[0] if breach else found == []


def test_a_removed_name(monkeypatch):
    names = ["api.count_track", "api.simulate"]
    released = surface.python_surface(names)
    monkeypatch.delattr(api, "simulate")
    assert breaches.of_names(released, surface.python_surface(names)) == ["api.simulate is gone"]


def test_only_what_the_docs_list_is_recorded():
    docs = """`weigh` and `simulate`.
| Names | For |
| `simulate`, `read_sfdb` | An `Sfdb`, with its own `start`. |
The formulas are in `fhough.theory`:
| `peaks` | `p0`, `phi` (exact) |
"""
    names = ["api.Sfdb", "api.read_sfdb", "api.simulate", "theory.peaks.p0", "theory.peaks.phi"]
    assert surface.public_names(docs) == names


def test_types():
    released = {"cr": "double", "rank": "int64"}
    assert breaches.of_types(released, released | {"new": "bool"}) == []
    assert breaches.of_types(released, {"ratio": "double", "rank": "double"}) == [
        "cr is gone",
        "rank was int64, and is double",
    ]
