"""What a plan asks of other machines. Each answer is kept, so that nothing is asked twice."""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset
from fhough.errors import InputError
from fhough.inputs.remote.addresses import file_name, is_address
from fhough.inputs.survey import InputFile
from fhough.inputs.text import MOST_MEGABYTES
from fhough.plan.data import BYTES_A_SAMPLE
from fhough.plan.resolve.files import blaming, find_files
from fhough.sfdb.segments import coverage, intersection, union
from fhough.store.atomic import write_json
from fhough.store.product import Product, digest

_TIMED = re.compile(r"[^-]+-[^-]+-(\d{9,10})-(\d+)\.[\w.]+")
_NAMED_RATE = re.compile(r"(?i)_(\d+)KHZ|_LOSC_(?:[A-Z]\w*_)?(4|16)_V\d")
_LOW_RATE, _HIGH_RATE = 4096, 16384  # Hz, of GWOSC's files
_TOP_OF_LOW_RATE = 1638  # Hz, where its filter begins to cut


def named_rate(name: str) -> int:
    """The sample rate (Hz) that GWOSC writes into a file's name; 0 if it has none."""
    found = _NAMED_RATE.search(name)
    return 1024 * int(found[1] or found[2]) if found else 0


def _times(address: str) -> tuple[int, int]:
    if not (named := _TIMED.fullmatch(file_name(address))) or not int(named[2]):
        raise InputError(
            f"{address}: its name does not give its GPS start and duration, as "
            "H-H1_TAG-1238163456-4096.hdf5 does; fetch it yourself, and give its path"
        )
    return int(named[1]), int(named[1]) + int(named[2])


def _spans(addresses: Sequence[str]) -> Floats:
    """The GPS times (n, 2) that their names give."""
    return np.reshape(list(map(_times, addresses)), (-1, 2)).astype(float)


def _ask_gwosc(settings: Dataset, detector: str, rate: int) -> dict[str, Any]:
    from fhough.inputs.remote import archive  # too heavy for a job's Snakefile

    start, end = int(settings.start or 0), int(np.ceil(settings.end or 1e10))
    addresses: list[str] = []
    taken: Floats = np.empty((0, 2))
    good, read, passed = [], [], []
    for run in archive.runs_of(settings.run, (start, end), detector):
        times = max(start, run.start), min(end, run.end)
        segments, flags = archive.good_times(detector, times, settings.quality)
        listed = archive.addresses_in(run, detector, times, rate)
        spans = _spans(listed)
        # A short release may repeat some times of a longer one.
        new = coverage(taken, spans.mean(axis=1), 1) == 0
        addresses += [address for address, ours in zip(listed, new, strict=True) if ours]
        taken = union(np.concatenate([taken, spans]))
        good.append(segments)
        passed.append(set(flags))
        read.append(f"GWOSC's {run.name} at {rate} Hz, where it passes {' and '.join(flags)}")
    found = {"addresses": addresses, "segments": union(np.concatenate(good)).tolist()}
    return found | {"flags": sorted(set.intersection(*passed)), "read": read}


class Remote:
    """Keeps its answers in an output folder."""

    def __init__(self, output: str) -> None:
        self._folder = Path(output, "plans", "remote")

    def _kept(self, question: dict[str, Any], ask: Callable[[], Any]) -> Any:
        product = Product(str(self._folder / f"{digest(question)}.json"), question)
        if not Path(product.path).exists():
            write_json(product.path, product.stamp("listing") | {"answer": ask()})
        with product.reading():
            content = json.loads(Path(product.path).read_text(encoding="utf-8"))
            product.check(content, "listing")
            return content["answer"]

    def text_files(self, key: str, patterns: Sequence[str]) -> list[str]:
        """As `find_files`, with a copy on disk for each address."""
        paths = []
        for name in find_files(key, patterns):
            path = self._folder / digest(name) / (file_name(name) or "index")
            if is_address(name) and not path.exists():
                from fhough.inputs.remote import archive, transfer

                with blaming(key):
                    transfer.download(name, path, 1e6 * MOST_MEGABYTES, archive.ATTEMPTS)
            paths.append(str(path.absolute()) if is_address(name) else name)
        return paths

    def gwosc(self, settings: Dataset, detector: str, top: float) -> dict[str, Any]:
        """For a search up to `top` Hz: `addresses`, `segments` that pass `flags`, and notes."""
        rate = _LOW_RATE if top <= _TOP_OF_LOW_RATE else _HIGH_RATE
        question = settings.model_dump(mode="json", include={"run", "start", "end", "quality"})
        question |= {"detector": detector, "rate": rate}

        def ask() -> dict[str, Any]:
            answer = _ask_gwosc(settings, detector, rate)
            if not (answer["addresses"] and answer["segments"]):
                raise InputError(f"GWOSC has no good strain of {detector} in the times given")
            return answer

        return dict(self._kept(question, ask))

    def _bytes_per_second(self, addresses: Sequence[str]) -> float:
        """Of the fullest of some files. GWOSC's lists give no sizes."""

        def ask() -> float:
            from fhough.inputs.remote import archive, transfer

            sizes = [transfer.size_of(each, archive.ATTEMPTS) for each in addresses]
            return float(np.max(sizes / np.diff(_spans(addresses))[:, 0]))

        measured = self._kept({"sizes": list(addresses)}, ask)
        return float(
            measured or BYTES_A_SAMPLE * (named_rate(file_name(addresses[0])) or _LOW_RATE)
        )

    def surveyed(self, addresses: Sequence[str], detector: str, wanted: Floats) -> list[InputFile]:
        """Strain with `wanted` times (n, 2), as far as its names tell. Jobs check the rest."""
        spans, wanted = _spans(addresses), union(wanted)
        near = intersection(wanted, spans)  # keeps the precision that endless times would lose
        live = np.array([coverage(near, (a + b) / 2, b - a) * (b - a) for a, b in spans]).round()
        if not live.any():
            return []
        fullest = np.flatnonzero(live == live.max())
        sample = [addresses[k] for k in np.unique(fullest[[0, len(fullest) // 2, -1]])]
        size = self._bytes_per_second(sample)
        return [
            InputFile(address, round(size * seconds), 0, detector, start, end, seconds, 0.0, 0.0)
            for address, (start, end), seconds in zip(
                addresses, spans.tolist(), live.tolist(), strict=True
            )
            if seconds
        ]
