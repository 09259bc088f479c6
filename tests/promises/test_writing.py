"""What today's code writes can stand beside a release's products."""

import pytest
from promises import breaches
from promises.layouts import layout, stamp_of
from promises.recorded import RELEASES, copy_inputs, products, releases, searches

from fhough.inputs.config import read_config
from fhough.plan.jobs.products import Products
from fhough.plan.model import STRETCH
from fhough.plan.resolve.search import make_plan
from fhough.store.product import FORMAT_VERSIONS, digest


@pytest.mark.system
def test_a_format_keeps_its_layout_or_raises_its_version(release, today):
    found = []
    for path in (path for path in products(release) if path.suffix != ".ecsv"):
        (ours,) = (today / path.parent).glob("*.json" if path.suffix == ".json" else path.name)
        old, new = stamp_of(release / path), stamp_of(ours)
        assert new["kind"] == old["kind"]
        assert new["format_version"] == FORMAT_VERSIONS[old["kind"]] >= old["format_version"]
        if new["format_version"] == old["format_version"]:
            changes = breaches.of_types(layout(release / path), layout(ours))
            found += [f"{path}: {change}" for change in changes]
    assert found == [], "keep the layout, or raise its number in FORMAT_VERSIONS"


def test_an_upgrade_makes_sfdbs_without_weights_again(release, tmp_path, monkeypatch):
    copy_inputs(release, tmp_path)
    monkeypatch.chdir(tmp_path)
    wanted = {}
    for search in searches(release):
        plan = make_plan(read_config(f"inputs/{search}.yaml"))
        made, span = Products(plan), plan.spans[0]
        ours = [made.sfdb("H1", span)]
        if plan.datasets["H1"].settings.is_strain:
            block = plan.block_of(span)
            ours += [
                made.chunk("H1", block, at, at + STRETCH) for at in made.stretches("H1", block)
            ]
        wanted |= {each.path: each for each in ours}
    stamps = {str(path): stamp_of(release / path) for path in products(release)}
    sfdbs = {path: stamp for path, stamp in stamps.items() if stamp["kind"] == "sfdb"}
    assert len(sfdbs) >= 3  # from a simulation, SFTs and strain
    for path, stamp in sfdbs.items():
        current = wanted[path].key == digest(stamp["settings"])
        assert current == (stamp["format_version"] >= 3), path


FIRST = dict.fromkeys(
    ["plan", "sfdb", "sfdb index", "peakmap", "candidates", "results", "limits"], 1
)
SECOND = FIRST | {"sfdb": 2, "peakmap": 2, "candidates": 2, "injections": 1, "paper table": 1}


@pytest.mark.parametrize(("name", "formats"), [("b374653", FIRST), ("e6f57a7", SECOND)])
def test_a_release_is_recorded_with_every_format_that_it_had(name, formats):
    assert RELEASES / name in releases()
    stamps = [stamp_of(RELEASES / name / path) for path in products(RELEASES / name)]
    assert {stamp["kind"]: stamp["format_version"] for stamp in stamps} == formats
