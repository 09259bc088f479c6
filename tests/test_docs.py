"""The manual against the code."""

import importlib
import re
import runpy

import pytest
import yaml

from fhough import api
from fhough.config.schema import Config
from fhough.config.validation import section_of, validate
from fhough.store.product import FORMAT_VERSIONS

from support import ROOT, data

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("config/*.md"), *ROOT.glob("docs/*.md")])


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def block(text, language):
    return text.split(f"```{language}\n")[1].split("```")[0]


def defaults(section, prefix=""):
    for name, field in section.model_fields.items():
        if inner := section_of(field.annotation):
            yield from defaults(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, "required" if field.is_required() else field.default


def test_the_config_reference_has_every_key_with_its_default():
    def read(cell):
        value = yaml.safe_load(cell.strip("`"))
        return {"none": None}.get(cell, float(value) if cell[1].isdigit() else value)

    intro, keys = page("config").split("## FFT lengths")[0].split("## Keys")
    listed = {key: read(cell) for key, cell in re.findall(r"^\| `(\S+)` \| (\S+) \|", keys, re.M)}
    assert listed == {
        key: (list(value) or None) if isinstance(value, tuple) else value
        for key, value in defaults(Config)
    }
    assert validate(yaml.safe_load(block(intro, "yaml"))).output == "results/o1"


def test_every_column_and_format_version_is_described():
    tool = runpy.run_path(ROOT / "tools" / "outputs_page.py")
    for name in ("outputs", "paper"):
        assert tool["filled"](page(name)) == page(name), "run `make format`"
    products = page("outputs").split("\n## ")[-1]
    versions = re.findall(r"^\| ([\w ]+) \| (\d+) \|", products, re.M)
    assert {kind: int(number) for kind, number in versions} == FORMAT_VERSIONS


def test_the_names_in_the_manual_exist():
    assert set(api.__all__) <= set(re.findall(r"`(\w+)`", page("api")))
    for module, names in re.findall(
        r"^\| `(\w+)` \| (`.*) \|$", page("api").split("fhough.theory")[1], re.M
    ):
        assert set(re.findall(r"`(\w+)`", names)) <= set(
            dir(importlib.import_module(f"fhough.theory.{module}"))
        )


@pytest.mark.parametrize("name", ["method", "statistics", "internals", "contributing"])
def test_the_files_in_the_manual_exist(name):
    folders = [ROOT / "src" / "fhough", ROOT]
    named = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", page(name))
    assert named
    assert [each for each in named if not any((at / each).exists() for at in folders)] == []
    tests = {path.name for path in ROOT.glob("tests/**/test_*.py")}
    assert set(re.findall(r"`(test_\w+\.py)`", page(name))) <= tests


def test_the_thresholds_in_the_equations_exist():
    stages = ("ranking", "verification", "followup")
    modules = [importlib.import_module(f"fhough.{stage}.thresholds") for stage in stages]
    named = set(re.findall(r"`([A-Z_]+)`", page("statistics")))
    assert named
    assert named <= {name for module in modules for name in dir(module)}


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_picture_of_depths_finds_its_figures():
    ours, published = runpy.run_path(ROOT / "tools" / "depth_picture.py")["figures"]()
    assert [name for name, *_ in ours] == ["peaks", "power", "coherent"]
    assert len(published) == 4


@pytest.mark.system
def test_the_example_plots_pulsar03(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(data("o1-pulsar03"))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(block(page("api"), "python"), names)
    hough = names["hough"]
    assert hough.frequencies[hough.critical_ratio.max(axis=0).argmax()] == pytest.approx(
        108.8571594, abs=2e-4
    )
    assert (tmp_path / "hough.png").stat().st_size > 10_000
