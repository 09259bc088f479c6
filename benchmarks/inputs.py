"""Readers at the usual size of each input and at ten times that, and refusals past the limits."""

import gc
import gzip
import json
import sys
import time

import h5py
import lal
import lalframe
import lalpulsar
import numpy as np

from benchmarks.common import START, finish, report, start
from fhough.cli.inspection import describe
from fhough.config.validation import validate
from fhough.inputs.caches import read_cache
from fhough.inputs.config import read_config
from fhough.inputs.ffts.dataset import read_ffts
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.injections import read_injections
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.plan.resolve.search import make_plan

RATE = 1024
SEARCH = {"frequency": [100, 101], "spindown": [-1e-9, 0], "t_fft": 4}
TEXT_HEAD = "# strain for H1\n# {} samples per second\n# starting GPS {} duration {}\n"


def noise(seconds):
    return np.random.default_rng(0).normal(0, 2e-22, seconds * RATE)


def times(n):
    return [(START + 100 * k, START + 100 * k + 60) for k in range(n)]


def rows(line):
    return lambda path, n: path.write_text("".join(line(k) + "\n" for k in range(n)))


def write_json(path, n):
    path.write_text(json.dumps({"ifo": "H1", "name": "READY", "active": times(n)}))


def write_xml(path, n):
    columns = '<Column Name="start_time"/><Column Name="end_time"/>'
    stream = ",\n".join(f"{begin},{end}" for begin, end in times(n))
    path.write_text(
        f'<LIGO_LW><Table Name="segment">{columns}<Stream>{stream}</Stream></Table></LIGO_LW>'
    )


def write_par(path, n):
    extra = "".join(f"DMX_{k:04d} 0.001 1 0.0001\n" for k in range(n))
    path.write_text("F0 25\nRAJ 4:00:00\nDECJ 30:00:00\nPEPOCH 58596\n" + extra)


def write_config(path, n):
    files = "".join(f"      - data/H-H1_RUN-{k}-4096.hdf5\n" for k in range(n))
    dataset = f"datasets:\n  H1:\n    format: strain\n    files:\n{files}"
    path.write_text(f"output: out\nsearch: {json.dumps(SEARCH)}\n{dataset}")


def write_text(path, n):
    path.write_text(TEXT_HEAD.format(RATE, START, n) + "\n".join(map(repr, noise(n).tolist())))


def write_hdf5(path, n, begin=START):
    with h5py.File(path, "w") as file:
        file["H1:STRAIN"] = noise(n)
        file["H1:STRAIN"].attrs.update({"x0": begin, "dx": 1 / RATE})


def write_frames(path, n):
    file = lalframe.FrameUFrFileOpen(str(path), "w")
    for k in range(0, n, 4):
        epoch = lal.LIGOTimeGPS(START + k)
        series = lal.CreateREAL8TimeSeries(
            "H1:STRAIN", epoch, 0, 1 / RATE, lal.StrainUnit, 4 * RATE
        )
        series.data.data[:] = noise(4)
        frame = lalframe.FrameNew(epoch, 4, "bench", 1, k, 0)
        lalframe.FrameAddREAL8TimeSeriesProcData(frame, series)
        lalframe.FrameUFrameHWrite(file, frame)


def write_sfts(path, n):
    sfts = lalpulsar.CreateSFTVector(n, 200)
    for k, sft in enumerate(sfts.data):
        sft.name, sft.epoch, sft.f0, sft.deltaF = "H1", START + 1800 * k, 100, 1 / 1800
        sft.data.data[:] = 1e-21
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(path), "hann", 0, "bench")


def write_cache(path, n):
    """Of files with standard names, which are links to the three that planning opens."""
    names = [path.with_name(f"H-H1_N{n}-{START + 32 * k}-32.hdf5") for k in range(n)]
    for k, name in enumerate(names):
        if k in (0, n // 2, n - 1):
            write_hdf5(name, 32, START + 32 * k)
        else:
            name.symlink_to(names[0])
    path.write_text("".join(f"H H1 - - {name.as_uri()}\n" for name in names))


def plan_cache(path):
    datasets = {"H1": {"format": "strain", "files": str(path)}}
    make_plan(validate({"output": f"{path}.out", "datasets": datasets, "search": SEARCH}))


def inspect(path):
    describe(str(path))


LAL_SOURCE = "[TS{0}]\nAlpha = 1\nDelta = 0.5\nFreq = {1}\nrefTime = 1240000000"
USUAL = {  # the writer, the usual number of rows, files or seconds, and the reader
    "lines": (rows(lambda k: f"{10 + k / 20},{10.01 + k / 20},a line"), 2000, read_lines),
    "combs": (rows(lambda k: f"{1 + k / 1000},1,0,1,20,0.01,0.01,a comb"), 500, read_lines),
    "segments": (
        rows(lambda k: f"{START + 100 * k} {START + 100 * k + 60} 60"),
        2000,
        read_segments,
    ),
    "segments as JSON": (write_json, 2000, read_segments),
    "segments as XML": (write_xml, 2000, read_segments),
    "noise curve": (rows(lambda k: f"{10 + k / 8} 4e-24"), 16_000, read_asd),
    ".par": (write_par, 1000, read_injections),
    "LAL's injections": (rows(lambda k: LAL_SOURCE.format(k, 20 + k)), 200, read_injections),
    "config": (write_config, 500, read_config),
    "cache": (write_cache, 1000, lambda path: read_cache(str(path))),
    "plan of a cache": (write_cache, 1200, plan_cache),
    "strain as text": (write_text, 128, inspect),
    "strain as HDF5": (write_hdf5, 512, inspect),
    "frames": (write_frames, 256, inspect),
    "SFTs": (write_sfts, 1000, lambda path: read_ffts(path, 100, 100.1)),
}

_LISTS = "fhough.inputs.lists"
TOO_LARGE = {  # the reader's module and name, and a file's head, and its body with a count
    "2 GB of lines": (f"{_LISTS}.lines", "read_lines", "", "59.9,60.1\n", 200_000_000),
    "30 million short rows": (f"{_LISTS}.lines", "read_lines", "", "60\n", 30_000_000),
    "one line of 90 MB": (f"{_LISTS}.curves", "read_asd", "\xe9", "10 ", 30_000_000),
    "a billion teeth": (f"{_LISTS}.lines", "read_lines", "", "1 1 0 1 1000000 0 0\n", 1000),
    "nested JSON": (f"{_LISTS}.segments", "read_segments", "", "[", 29_000_000),
    "nested XML": (f"{_LISTS}.segments", "read_segments", "", "<a>", 9_000_000),
    "2 GB of .par": (f"{_LISTS}.injections", "read_injections", "", "DM 1.0000\n", 200_000_000),
    "2 GB of cache": ("fhough.inputs.caches", "read_cache", "", "f0001.gwf\n", 200_000_000),
    "nested config": ("fhough.inputs.config", "read_config", "a: ", "[", 9_000_000),
    "long config": ("fhough.inputs.config", "read_config", "a: [", "1,", 4_000_000),
    "padded strain": (
        "fhough.cli.inspection",
        "describe",
        TEXT_HEAD.format(RATE, START, 32),
        "\n",
        2 * 10**9,
    ),
}
REFUSE = """
import importlib, sys
from fhough.errors import InputError
try:
    getattr(importlib.import_module(sys.argv[1]), sys.argv[2])(sys.argv[3])
except InputError:
    sys.exit(0)
sys.exit(1)
"""


def cpu_seconds(read, path, repeats):
    """The least of three runs. A small file is read ten times in each, to share the noise."""
    spent = []
    gc.freeze()  # or one pass over the libraries' objects outweighs a small file
    for _ in range(3):
        began = time.process_time()
        for _ in range(repeats):
            read(path)
        spent.append((time.process_time() - began) / repeats)
    return min(spent)


def write_large(path, head, body, count):
    """Gzipped, as one member many times over."""
    step = min(count, 1_000_000)
    path.write_bytes(
        gzip.compress(head.encode()) + gzip.compress(body.encode() * step) * (count // step)
    )


def run(folder):
    for k, (name, (module, reader, *content)) in enumerate(TOO_LARGE.items()):
        write_large(path := folder / f"large{k}", *content)
        usage = finish(start([sys.executable, "-c", REFUSE, module, reader, path]))
        report(f"refusal of {name}: time", usage.seconds, "s", most=10)
        report(f"refusal of {name}: memory", usage.gigabytes, "GB", most=1)
    for k, (name, (write, usual, read)) in enumerate(USUAL.items()):
        seconds = []
        for size in (usual, 10 * usual):
            write(path := folder / f"input{k}-{size}", size)
            seconds.append(cpu_seconds(read, path, 10 * usual // size))
        label = f"{name}: {seconds[0]:.2g} s for {usual:,}, and ten times that"
        report(label, seconds[1] / seconds[0], "x the time", most=15)
