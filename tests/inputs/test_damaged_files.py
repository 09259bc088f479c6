"""Files of every format cut short, mutated or too large: a result or an `InputError`."""

import gzip
import json
import zlib
from pathlib import Path

import numpy as np
import pytest

from fhough.cli.inspection import describe
from fhough.errors import InputError
from fhough.inputs.caches import read_cache
from fhough.inputs.config import read_config
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.injections import read_injections
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.sfdb.simulation import simulate

from support import ROOT, lal, strain
from support.segments import write_xml
from support.simulation import span

START, SAMPLES = 1238166018, strain.white_noise(8, 64)
ACTIVE = [[1238166018, 1238170549], [1238170954, 1238172929]]
STRAIN = "# strain for H1\n# {} samples per second\n# starting GPS 1238166018 duration {}\n"


def text(content):
    return lambda path: path.write_text(content)


def cache(line):
    def write(path):
        lal.write_frame(path.with_name("f.gwf"), "H1:STRAIN", START, 64, SAMPLES)
        path.write_text(2 * line)

    return write


def inspect(path):
    return describe(str(path))


FORMATS = {
    "a.yaml": (text((ROOT / "config" / "demo.yaml").read_text()), read_config),
    "bands.csv": (text('fmin,fmax,remark\n59.9,60.1,"mains, US"\n15,16.5,fan\n'), read_lines),
    "combs.txt": (text("60 2 0 1 9 0.06 0.06 % mains\n1 1 0.5 8 99 0.01 0.01\n"), read_lines),
    "lal.txt": (text("56.0 4.0 2 0.05 0.1 comb\n63.7 0 1 0.02 0.02 fan\n"), read_lines),
    "times.csv": (text(",start,end,duration\n0,1238166018,1238170549,4531\n"), read_segments),
    "a.xml": (lambda path: write_xml(path, [("H1", "READY", ACTIVE)]), read_segments),
    "a.xml.gz": (lambda path: write_xml(path, [("H1", "READY", ACTIVE)]), read_segments),
    "a.json": (text(json.dumps({"ifo": "H1", "name": "A", "active": ACTIVE})), read_segments),
    "asd.txt": (text("# f asd\n0 0\n10 1e-22\n100 5e-24\n"), read_asd),
    "a.par": (
        text("F0 25\nELONG 64\nELAT 9\nPEPOCH 58596\nUNITS TCB\nFB0 2e-5\nA1 1\nT0 58596\n"),
        read_injections,
    ),
    "a.cff": (
        text("[A]\nAlpha=1:2:3\nDelta=0.5\nFreq=50\nrefTime=58596MJD\naPlus=2\naCross=1\n"),
        read_injections,
    ),
    "a.lcf": (cache(f"H H1_T {START} 8 file:f.gwf\n"), inspect),
    "a.ffl": (cache(f"f.gwf {START} 8 0 0\n"), inspect),
    "a.txt": (lambda path: strain.write_text(path, "H1", START, 8, SAMPLES[:16]), inspect),
    "a.txt.gz": (lambda path: strain.write_text(path, "H1", START, 64, SAMPLES), inspect),
    "a.gwf": (lambda path: lal.write_frame(path, "H1:STRAIN", START, 64, SAMPLES), inspect),
    "gwpy.h5": (lambda path: strain.write_gwpy(path, START, 64, {"H1:STRAIN": SAMPLES}), inspect),
    "gwosc.h5": (
        lambda path: Path(strain.write_hdf5(path.parent, "H1", START, 64, SAMPLES)).rename(path),
        inspect,
    ),
    "a.sft": (
        lambda path: lal.write_sfts(path, simulate("H1", span(0.1), (100, 100.005), 1800, 1e-23)),
        inspect,
    ),
    "a.SFDB09": (lambda path: strain.write_sfdb09(path, "H1", START, 64, SAMPLES, 4), inspect),
}
CHECKED = {"a.gwf", "a.sft", "a.txt.gz", "a.xml.gz"}  # by a sum


def damaged(raw, random):
    at, way = random.integers(min(len(raw), random.choice([300, len(raw)]))), random.integers(5)
    if way == 0:
        return raw[:at]
    if way == 1:
        return raw[:at] + raw[at + random.integers(1, 9) :]
    byte = random.choice(list(b'0019-.,;:e "\n[{#')) if way < 4 else random.integers(256)
    return raw[:at] + bytes([byte]) + raw[at + (way > 2) :]


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_gives_a_result_or_names_itself(tmp_path, name):
    (write, read), path = FORMATS[name], tmp_path / name
    write(path)
    random, raw, clean = (
        np.random.default_rng(zlib.crc32(name.encode())),
        path.read_bytes(),
        read(path),
    )
    refused = 0
    for _ in range(100):
        path.write_bytes(changed := damaged(raw, random))
        try:
            found = read(path)
        except InputError as error:
            refused += 1
            assert name in str(error) or name == "a.yaml"  # a config's errors name the key
        else:
            assert name not in CHECKED or len(changed) < len(raw) or str(found) == str(clean)
    assert refused > 20


def test_a_heap_that_would_hang_hdf5_is_refused(tmp_path):
    path = Path(strain.write_gwpy(tmp_path / "a.h5", START, 64, {"H1:STRAIN": SAMPLES}))
    raw = path.read_bytes()
    first = raw.index(b"GCOL") + 16
    path.write_bytes(raw[:first] + bytes(16) + raw[first + 16 :])
    with pytest.raises(InputError, match=r"a\.h5: is corrupt \(in a heap"):
        inspect(path)


def laughs():
    levels = (f"k{k}: &k{k} [{', '.join([f'*k{k - 1}'] * 9)}]" for k in range(1, 12))
    return "\n".join(["k0: &k0 [a]", *levels])


@pytest.mark.system
@pytest.mark.parametrize(
    ("read", "content", "limit"),
    [
        (read_lines, lambda: "60\n" * 2_000_001, "2,000,000 lines"),
        (read_lines, lambda: "60 " * 4000, "10,000 characters"),
        (read_lines, lambda: "0.001 1 0 1 900000 0 0\n" * 3, "2,000,000 teeth"),
        (read_lines, lambda: "a title\n" * 2000, "1,000 lines above"),
        (read_asd, lambda: " " * 101_000_000, "100 MB"),
        (read_segments, lambda: "<a>" * 200_000, "100,000 tags"),
        (read_segments, lambda: "{" + " " * 31_000_000, "30 MB"),
        (read_injections, lambda: " " * 11_000_000, "10 MB"),
        (read_config, lambda: " " * 11_000_000, "10 MB"),
        (read_config, lambda: "a: " + "[" * 100_000, "50 levels"),
        (read_config, lambda: "a: [" + "1," * 200_000, "100,000 values"),
        (read_config, laughs, "100,000 values"),
        (read_config, lambda: "a: &a [*a]", "100,000 values"),
        (lambda path: read_cache(str(path)), lambda: "a.gwf\n" * 2_000_001, "2,000,000 lines"),
        (inspect, lambda: STRAIN.format(16384, 100_000), "134,217,728 samples"),
        (inspect, lambda: STRAIN.format(64, 1) + "1" * 100_000, "10,000 characters"),
    ],
)
def test_what_is_past_a_limit_is_refused_with_it(tmp_path, read, content, limit):
    (tmp_path / "a").write_bytes(gzip.compress(content().encode(), 1))
    with pytest.raises(InputError, match=f"limit of {limit}"):
        read(tmp_path / "a")
