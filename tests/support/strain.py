"""Strain, and the files that it comes in, made without the code under test."""

import itertools
import struct
from functools import partial

import h5py
import numpy as np
import scipy.signal

from fhough.inputs.strain.dataset import open_checked, strain_of
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.sfdb.database import concatenate
from fhough.sfdb.strain import Strain, strain_to_ffts


def white_noise(seconds, rate, asd=1e-23, seed=0):
    return np.random.default_rng(seed).normal(0, asd * np.sqrt(rate / 2), seconds * rate)


def waveform(source, detector, start, seconds, rate):
    coarse, t = np.arange(0, seconds + 16, 8.0), np.arange(seconds * rate) / rate
    state = detector_state(detector, start + coarse)
    slow = signal.cycles(source, state) - source.frequency * coarse
    cycles = np.interp(t, coarse, slow - np.floor(slow[0])) + source.frequency * t
    return (
        np.interp(t, coarse, signal.amplitude(source, state)) * np.exp(2j * np.pi * cycles)
    ).real


def transformed(samples, start, rate, band, t_fft, threshold=None, cuts=()):
    """The database of samples in memory, made in stretches between `cuts`; and its glitches."""
    end = start + len(samples) // rate

    def read(first, last):
        out = np.full((last - first) * rate, np.nan)
        held = samples[max(first - start, 0) * rate : max(last - start, 0) * rate]
        out[max(start - first, 0) * rate :][: len(held)] = held
        return out

    edges = [start - t_fft, *cuts, end]
    made = [
        item[1:]
        for interval in itertools.pairwise(edges)
        for item in strain_to_ffts(Strain("H1", rate, read), interval, [(band, t_fft)], threshold)
    ]
    return concatenate(part for part, _ in made), np.concatenate([events for _, events in made])


def write_hdf5(
    folder,
    detector,
    start,
    rate,
    samples,
    mask=None,
    names=("DATA", "CBC_CAT1"),
    injected=None,
    **options,
):
    """A file laid out as GWOSC's. `injected` tells for each second if it has CW injections."""
    seconds = len(samples) // rate
    path = folder / f"{detector[0]}-{detector}_TEST-{start}-{seconds}.hdf5"
    with h5py.File(path, "w") as file:
        file["meta/Detector"] = detector
        strain = file.create_dataset("strain/Strain", data=samples, **options)
        strain.attrs.update({"Xstart": start, "Xspacing": 1 / rate})
        file["quality/simple/DQShortnames"] = [name.encode() for name in names]
        if injected is not None:
            kinds = (b"CBC", b"BURST", b"DETCHAR", b"CW", b"STOCH")
            file["quality/injections/InjShortnames"] = [b"NO_%s_HW_INJ" % kind for kind in kinds]
            file["quality/injections/Injmask"] = np.where(injected, 23, 31).astype("u4")
        file["quality/simple/DQmask"] = np.full(seconds, 3, "u4") if mask is None else mask
    return str(path)


def write_gwpy(path, start, rate, series):
    """A file laid out as gwpy's, from the samples of each channel."""
    with h5py.File(path, "w") as file:
        for name, samples in series.items():
            attributes = {"channel": name, "name": name, "unit": "", "xunit": "s"}
            file[name] = samples
            file[name].attrs.update(attributes | {"x0": float(start), "dx": 1 / rate})
    return str(path)


def write_text(path, detector, start, rate, samples):
    head = (
        f"Gravitational wave strain for a test for {detector}\nThis file has {rate} samples per "
        f"second\nstarting GPS {start} duration {len(samples) // rate}"
    )
    np.savetxt(path, samples, header=head)
    return str(path)


def write_sfdb09(path, detector, start, rate, samples, t_fft):
    """Interlaced FFTs in the Rome format."""
    n, einstein, reduction = t_fft * rate, 1e-20, 128
    window = scipy.signal.windows.tukey(n, 0.5, sym=False)
    code, short = {"V1": 1, "H1": 2, "L1": 3, "K1": 4}[detector], n // 2 // reduction
    with open(path, "wb") as file:  # noqa: PTH123
        for k, first in enumerate(range(0, len(samples) - n + 1, n // 2)):
            piece = samples[first : first + n]
            zeros = int(np.sum(piece == 0))
            file.write(struct.pack("<d3id", 1.0, code, start + first // rate, 0, t_fft))
            file.write(struct.pack("<4i2fd2i", 0, n // 2, reduction, 2, 0, einstein, 0, k + 1, 5))
            file.write(
                struct.pack(
                    "<2f3d",
                    np.sqrt(1 / rate / n),
                    np.mean(window**2) ** -0.5,
                    0,
                    1 / rate,
                    1 / t_fft,
                )
            )
            file.write(
                struct.pack("<6di4d3f3i", *[0] * 6, zeros, *[0] * 4, zeros / n, 0, 0, short, 0, 0)
            )
            file.write(np.ones(2 * short, "<f4").tobytes())
            file.write(np.fft.rfft(window * piece / einstein)[:-1].astype("<c8").tobytes())
    return str(path)


def strain_in(files, wanted, channel=None, quality=None):
    """Surveyed files on disk as one time series."""
    return strain_of(files, wanted, partial(open_checked, channel=channel, quality=quality))
