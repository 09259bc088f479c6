import pytest

from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.config import read_config, read_yaml

from support.workflow import SMALL, changed

TEXT = """\
output: results/o1  # é
datasets:
  H1:
    format: sft
    files: data/H-*.sft
    start: 2019-04-01 15:00:00
search:
  frequency: [108.75, 108.95]
  spindown: [-1e-9, 1e-10]
"""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"search__frequncy": [1, 2]}, ["search.frequncy", "[1, 2]", "`frequency`"]),
        ({"datasets__H1__segmnts": "a"}, ["datasets.H1.segmnts", "`segments`"]),
        ({"colour": 3}, ["colour", "use one of output"]),
        ({"search__frequency": [60, 50]}, ["search.frequency", "[60, 50]", "write [50, 60]"]),
        ({"search__frequency": 50}, ["search.frequency", "[low, high]"]),
        ({"search__spindown": ["1e-10", "-1e-9"]}, ["search.spindown", "write [-1e-09, 1e-10]"]),
        ({"search__spindown": [float("nan"), 0]}, ["search.spindown", "finite"]),
        ({"search__t_fft": 10.5}, ["search.t_fft", "10.5", "whole seconds"]),
        ({"search__statistic": "fstat"}, ["search.statistic", "'peaks', 'power' or 'coherent'"]),
        ({"search__band_width": True}, ["search.band_width", "not a number"]),
        ({"datasets__H1__detector": "X9"}, ["datasets.H1.detector", "X9", "H1, L1, V1, K1, G1"]),
        ({"datasets__run2": SMALL["datasets"]["H1"]}, ["datasets.run2", "add `detector:`"]),
        ({"datasets__H1__end": "2001-01-01"}, ["datasets.H1.end", "not after start"]),
        ({"datasets__H1__start": "01/04/2019"}, ["datasets.H1.start", "2019-04-01"]),
        ({"datasets__H1__start": 58574}, ["datasets.H1.start", "GPS"]),
        ({"datasets__H1__channel": "X"}, ["datasets.H1.channel", "remove it"]),
        ({"datasets__H1__window": "hann"}, ["datasets.H1.window", "simulated", "remove it"]),
        ({"datasets__H1__window": "tukey"}, ["datasets.H1.window", "tukey:0.001"]),
        ({"datasets__H1__window": "tukey:2"}, ["datasets.H1.window", "0 to 1"]),
        ({"datasets__H1__noise": None}, ["datasets.H1", "`noise`"]),
        ({"jobs__max_minutes": "48:00"}, ["jobs.max_minutes", "48:00", "all three"]),
        ({"jobs__max_minutes": "2 ages"}, ["jobs.max_minutes", "not a run time"]),
        ({"limits__injections": "1e9"}, ["limits.injections", "100,000"]),
        ({"output": None}, ["output", "missing"]),
        ({"jobs__account": "a;b"}, ["jobs.account", "a;b"]),
    ],
)
def test_a_mistake_is_refused_in_one_line_with_key_value_and_remedy(changes, words):
    with pytest.raises(InputError) as caught:
        validate(changed(SMALL, **changes))
    assert "\n" not in str(caught.value)
    assert [word for word in words if word not in str(caught.value)] == []


@pytest.mark.parametrize("name", ["a$b", "a{b}", "it's", 'a"b', "a`b`", "run<a>", "-x", "a\nb"])
def test_names_that_a_shell_or_snakemake_would_interpret_are_refused(name):
    with pytest.raises(InputError, match=r"^output: "):
        validate(changed(SMALL, output=name))
    with pytest.raises(InputError, match=r"^datasets: "):
        validate(SMALL | {"datasets": {name: SMALL["datasets"]["H1"]}})


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("  ", "\t").encode(),
        TEXT.replace("format: sft", "Format: SFT").replace("search", "\nSEARCH").encode(),
        TEXT.replace("2019-04-01 15:00:00", "1238166018").encode(),
        TEXT.replace("2019-04-01 15:00:00", "2019-04-01T15:00:00Z").encode(),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "c.yaml").write_bytes(saved)
    config = read_config(tmp_path / "c.yaml")
    assert config.search.spindown == (-1e-9, 1e-10)
    assert config.datasets["H1"].model_dump(exclude_defaults=True) == {
        "format": "sft",
        "files": ("data/H-*.sft",),
        "start": 1238166018,
    }


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ((TEXT + "output: again\n").encode(), "line 10.*duplicate key"),
        (TEXT.replace("108.95]", "108.95").encode(), "line 9: is not valid YAML"),
        (TEXT.replace("o1", "é").encode("latin-1"), "results/.*UTF-8"),
        (b"a search", "no `key: value`"),
    ],
)
def test_an_ambiguous_config_is_refused_with_its_line(tmp_path, saved, message):
    (tmp_path / "c.yaml").write_bytes(saved)
    with pytest.raises(InputError, match=f"c.yaml.*{message}"):
        read_config(tmp_path / "c.yaml")


def test_a_legacy_code_page_matters_only_outside_comments(tmp_path):
    path = tmp_path / "search.yaml"
    path.write_bytes("# Caf\xe9\noutput: out\n".encode("cp1252"))
    assert read_yaml(path) == {"output": "out"}
    path.write_bytes("# Caf\xe9\noutput: caf\xe9\n".encode("cp1252"))
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read_yaml(path)
