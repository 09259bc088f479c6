"""`fhough inspect`: what an input file or a product holds."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import scipy.signal

from fhough.inputs.caches import is_cache, read_cache
from fhough.inputs.ffts import windows
from fhough.inputs.ffts.dataset import fft_parts
from fhough.inputs.strain.files import open_strain
from fhough.inputs.strain.opened import named_errors
from fhough.inputs.strain.usable import usable_range
from fhough.inputs.survey import Survey, guess_format
from fhough.physics.constants import DAY
from fhough.physics.timescales import utc_date
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import duration, union
from fhough.store import hdf5
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.sfdb import SfdbFiles
from fhough.store.tables import read_stamp

Facts = dict[str, str]
_QUOTED_BAND = (140.0, 160.0)  # Hz, where the noise of a wide band is quoted
_WELCH_SECONDS = 4


def _length(seconds: float) -> str:
    return f"{seconds / DAY:.4g} days" if seconds > DAY else f"{seconds:.0f} s"


def _common(detector: str, start: float, end: float, live: float, low: float, high: float) -> Facts:
    return {
        "detector": detector,
        "span": f"GPS {start:.0f} to {end:.0f} ({utc_date(start)} to {utc_date(end)})",
        "live time": f"{_length(live)} of {_length(end - start)}",
        "band": f"{low:.10g} to {high:.10g} Hz",
    }


def _quoted_band(low: float, high: float, width: float = 1.0) -> tuple[float, float]:
    if low <= _QUOTED_BAND[0] and high >= _QUOTED_BAND[1]:
        return _QUOTED_BAND
    return max(low, (low + high - width) / 2), min(high, (low + high + width) / 2)


def _noise(medians: list[float], band: tuple[float, float]) -> Facts:
    if not medians:
        return {"noise": "unknown: there is too little live time"}
    level = np.sqrt(np.median(medians))
    return {"noise": f"{level:.2e} /sqrt(Hz), median over {band[0]:.7g} to {band[1]:.7g} Hz"}


def _ffts(parts: Iterable[Sfdb], low: float, high: float) -> Facts:
    """From the parts of a database in its `_quoted_band`."""
    medians: list[float] = []
    starts: list[float] = []
    for part in parts:
        medians += (np.median(part.periodogram(), axis=1) / np.log(2)).tolist()
        starts += part.start.tolist()
    if not starts:
        return {"live time": "none"}
    live = duration(part.segments)
    facts = _common(part.detector, starts[0], starts[-1] + part.t_fft, live, low, high)
    window = f"Tukey({part.tukey:g}) window" if part.tukey else "no window"
    facts["FFTs"] = f"{len(starts)} of {part.t_fft:g} s, {window}"
    return facts | _noise(medians, _quoted_band(low, high))


def _strain(path: str, channel: str | None) -> Facts:
    file = open_strain(path, channel, None, ["DATA"])
    band, live, medians = _quoted_band(0, file.rate / 2, file.rate / 8), 0, []
    for first in range(0, file.duration, 256):
        seconds = file.read(first, min(first + 256, file.duration)).reshape(-1, file.rate)
        good = np.asarray(np.isfinite(seconds).all(axis=1) & seconds.any(axis=1))
        live, length = live + int(good.sum()), min(_WELCH_SECONDS, file.duration)
        for k in range(0, len(seconds) - length + 1, length):
            if good[k : k + length].all():
                f, power = scipy.signal.periodogram(
                    seconds[k : k + length].ravel(), file.rate, "hann"
                )
                medians.append(float(np.median(power[(f >= band[0]) & (f <= band[1])]) / np.log(2)))
    facts = _common(file.detector, file.start, file.start + file.duration, live, 0, file.rate / 2)
    facts["usable"] = "{:g} to {:g} Hz".format(
        *usable_range([Survey("strain", channel)(path)], channel)
    )
    facts |= {"channel": file.channel} if file.channel else {}
    return {"format": f"strain at {file.rate} Hz"} | facts | _noise(medians, band)


def _stored_ffts(path: str, form: str) -> Facts:
    file = Survey(form)(path)
    facts = _ffts(fft_parts([path], form, _quoted_band(file.low, file.high)), file.low, file.high)
    if None in file.windows or len(file.windows) > 1:
        facts["FFTs"] = (
            f"{file.count} of {file.t_fft:g} s, window {windows.window_names(file.windows)}"
        )
    if None in file.windows and file.overlapping:
        facts["ambiguous"] = f"the SFTs {windows.AMBIGUOUS}; {windows.REMEDY}"
    return {"format": form} | facts


def _cache(path: str, channel: str | None) -> Facts:
    paths = read_cache(path)
    form = guess_format(paths[0])
    files = list(map(Survey(form, channel), paths))
    spans = union(np.array([(file.start, file.end) for file in files]))
    detectors = ", ".join(sorted({file.detector for file in files}))
    band = min(file.low for file in files), max(file.high for file in files)
    facts = _common(detectors, spans[0, 0], spans[-1, 1], duration(spans), *band)
    facts["live time"] = f"up to {facts['live time']}"
    return {"format": f"cache of {len(files):,} {form} files"} | facts


def _stamped(stamp: dict[str, object]) -> Facts:
    versions = f"format version {stamp['format_version']}, from fhough {stamp['code_version']}"
    return {"format": f"{stamp['kind']}, {versions}", "settings": json.dumps(stamp["settings"])}


def _hdf5_product(path: str) -> Facts:
    stamp = hdf5.read_stamp(Product(path), None)
    if stamp["kind"] == "sfdb":
        sfdb = SfdbFiles([path])
        return _stamped(stamp) | _ffts(sfdb.parts(*_quoted_band(*sfdb.band)), *sfdb.band)
    peakmap = read_peakmap(path)
    start, t_fft = peakmap.start, peakmap.t_fft
    band = peakmap.first_bin / t_fft, (peakmap.first_bin + peakmap.n_bins - 1) / t_fft
    facts = _common(peakmap.detector, start[0], start[-1] + t_fft, peakmap.live_time, *band)
    facts["FFTs"] = f"{len(start)} of {t_fft:g} s, with {len(peakmap.vetoes)} vetoes"
    return _stamped(stamp) | facts | _noise([float(np.median(peakmap.noise))], band)


def describe(path: str, channel: str | None = None) -> Facts:
    """Named facts about a file."""
    form = guess_format(path)
    if Path(path).suffix == ".parquet":
        stamp, count = read_stamp(path)
        return _stamped(stamp) | {"rows": f"{count:,}"}
    if form != "strain":
        return _stored_ffts(path, form)
    if is_cache(path):
        return _cache(path, channel)
    with named_errors(path):
        product = hdf5.is_product(path)
    return _hdf5_product(path) if product else _strain(path, channel)
