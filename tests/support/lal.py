"""LALSuite as an independent maker and measurer of signals."""

import functools
import subprocess
import sys
from pathlib import Path

import lal
import lalpulsar
import numpy as np

from support import ephemerides


@functools.cache
def ephemeris():
    return lalpulsar.InitBarycenter(*ephemerides())


def _run(program, **options):
    earth, sun = ephemerides()
    options |= {"ephemEarth": earth, "ephemSun": sun}
    command = [Path(sys.executable).with_name(program), *(f"--{k}={v}" for k, v in options.items())]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def _track(source):
    return {
        "Alpha": source.ra,
        "Delta": source.dec,
        "Freq": source.frequency,
        "f1dot": source.spindown,
        "refTime": source.ref_time,
    }


def _injection(source):
    values = _track(source) | {"h0": source.h0, "cosi": source.cos_iota, "psi": source.psi}
    values |= {"phi0": source.phase, "f2dot": source.spindown2}
    if orbit := source.orbit:
        values |= {
            "orbitasini": orbit.radius,
            "orbitPeriod": orbit.period,
            "orbitEcc": orbit.eccentricity,
        }
        values |= {"orbitArgp": orbit.periastron_angle, "orbitTp": orbit.periastron_time}
    return "{" + ";".join(f"{key}={float(value)!r}" for key, value in values.items()) + "}"


def make_sfts(folder, sources, detectors, start, duration, band, asd=1e-23, t_fft=1800, seed=1):
    """The SFT file of each detector, from lalpulsar_Makefakedata_v5."""
    options = {"injectionSources": ",".join(map(_injection, sources))} if sources else {}
    _run(
        "lalpulsar_Makefakedata_v5",
        outSFTdir=folder,
        outSingleSFT="TRUE",
        IFOs=",".join(detectors),
        sqrtSX=",".join([repr(asd)] * len(detectors)),
        startTime=int(start),
        duration=int(duration),
        Tsft=t_fft,
        fmin=band[0],
        Band=band[1] - band[0],
        randSeed=seed,
        **options,
    )
    return {name: next(Path(folder).glob(f"*_{name}_*.sft")) for name in detectors}


def two_f(folder, source):
    """2F at a source's parameters, from lalpulsar_ComputeFstatistic_v2."""
    output = Path(folder, "two_f.txt")
    _run(
        "lalpulsar_ComputeFstatistic_v2",
        DataFiles=f"{folder}/*.sft",
        outputFstat=output,
        **_track(source),
    )
    return float(np.loadtxt(output, comments="%", ndmin=2)[0, 6])


def write_sfts(path, sfdb):
    """Store a database as SFTs."""
    sfts = lalpulsar.CreateSFTVector(*sfdb.data.shape)
    for sft, start, row in zip(sfts.data, sfdb.start, sfdb.data, strict=True):
        sft.name, sft.epoch = sfdb.detector, lal.LIGOTimeGPS(float(start))
        sft.f0, sft.deltaF = sfdb.first_bin / sfdb.t_fft, 1 / sfdb.t_fft
        sft.data.data[:] = row
    window = ("tukey", sfdb.tukey) if sfdb.tukey else ("rectangular", 0)
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(path), *window, "test")
    return str(path)


def write_frame(path, channel, start, rate, samples):
    import lalframe

    series = lal.CreateREAL8TimeSeries(
        channel, lal.LIGOTimeGPS(int(start)), 0, 1 / rate, lal.StrainUnit, len(samples)
    )
    series.data.data[:] = samples
    frame = lalframe.FrameNew(series.epoch, len(samples) / rate, "test", 1, 0, 0)
    lalframe.FrameAddREAL8TimeSeriesProcData(frame, series)
    lalframe.FrameWrite(frame, str(path))
    return str(path)
