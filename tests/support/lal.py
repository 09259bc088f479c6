"""LALSuite as an independent maker and measurer of signals."""

import functools
import struct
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


def write_sfts(path, sfdb, stated=True):
    """Store a database as SFTs, which need not state their window."""
    sfts = lalpulsar.CreateSFTVector(*sfdb.data.shape)
    for sft, start, row in zip(sfts.data, sfdb.start, sfdb.data, strict=True):
        sft.name, sft.epoch = sfdb.detector, lal.LIGOTimeGPS(float(start))
        sft.f0, sft.deltaF = sfdb.first_bin / sfdb.t_fft, 1 / sfdb.t_fft
        sft.data.data[:] = row
    window = {0: ("rectangular", 0), 1: ("hann", 0)}.get(sfdb.tukey, ("tukey", sfdb.tukey))
    lalpulsar.WriteSFTVector2NamedFile(
        sfts, str(path), *window if stated else ("unknown", 0), "test"
    )
    return str(path)


def as_version_2(path, order="<"):
    """Rewrite a file of SFTs as version 2, in either byte order, with the format's CRC-64."""
    table = [
        functools.reduce(lambda c, _: c >> 1 ^ (0xD8 << 56) * (c & 1), range(8), b)
        for b in range(256)
    ]
    raw, blocks = Path(path).read_bytes(), []
    while raw:
        _, *fields, n, _, name, _, comment = struct.unpack_from("<diidiiQ2sHi", raw)
        body, raw = raw[48 : 48 + comment + 8 * n], raw[48 + comment + 8 * n :]
        body = body[:comment] + np.frombuffer(body[comment:], "<c8").astype(f"{order}c8").tobytes()
        crc = 2**64 - 1
        for byte in struct.pack(f"{order}diidiiQ2sHi", 2, *fields, n, 0, name, 0, comment) + body:
            crc = table[(crc ^ byte) & 255] ^ crc >> 8
        blocks += [struct.pack(f"{order}diidiiQ2sHi", 2, *fields, n, crc, name, 0, comment), body]
    Path(path).write_bytes(b"".join(blocks))
    return str(path)


def write_frames(path, frames):
    """A file of frames, each (start, seconds, {channel: samples}) and in the samples' own type."""
    import lalframe

    file = lalframe.FrameUFrFileOpen(str(path), "w")
    for number, (start, seconds, channels) in enumerate(frames):
        frame = lalframe.FrameNew(lal.LIGOTimeGPS(start), seconds, "test", 1, number, 0)
        for name, samples in channels.items():
            kind = {"f4": "REAL4", "f8": "REAL8", "i4": "INT4"}[samples.dtype.str[1:]]
            series = getattr(lal, f"Create{kind}TimeSeries")(
                name,
                lal.LIGOTimeGPS(start),
                0,
                seconds / len(samples),
                lal.StrainUnit,
                len(samples),
            )
            series.data.data[:] = samples
            getattr(lalframe, f"FrameAdd{kind}TimeSeriesProcData")(frame, series)
        lalframe.FrameUFrameHWrite(file, frame)
    del file  # writes its end
    return str(path)


def write_frame(path, channel, start, rate, samples):
    return write_frames(path, [(int(start), len(samples) / rate, {channel: samples})])


def _f_statistic(folder, source, asd, detectors, wanted, times=None):
    """LAL's results on a source's track in a folder's SFTs, or those that start within `times`."""
    options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
    options.FstatMethod = lalpulsar.FMETHOD_DEMOD_GENERIC
    options.assumeSqrtSX = lalpulsar.MultiNoiseFloor()
    options.assumeSqrtSX.length = detectors
    options.assumeSqrtSX.sqrtSn[:detectors] = asd
    options.runningMedianWindow, options.Dterms = 11, 32 if times else options.Dterms
    chosen = lalpulsar.SFTConstraints()
    if times:
        first, end = (lal.LIGOTimeGPS(time) for time in times)
        chosen.minStartTime, chosen.maxStartTime = first, end
    band = source.frequency * (1 + np.array([-1.1e-4, 1.1e-4]))
    catalogue = lalpulsar.SFTdataFind(f"{folder}/*.sft", chosen)
    data = lalpulsar.CreateFstatInput(catalogue, *band, 0, ephemeris(), options)
    track = lalpulsar.PulsarDopplerParams()
    track.Alpha, track.Delta, track.refTime = source.ra, source.dec, source.ref_time
    track.fkdot = np.array([source.frequency, source.spindown, source.spindown2, 0, 0, 0, 0])
    results = lalpulsar.FstatResults()
    lalpulsar.ComputeFstat(results, data, track, 1, wanted)
    return results


def atoms(folder, ffts, source, asd):
    """Each detector's Fa and Fb (n_fft, 2) from LAL's F-statistic, of variance a^2 and b^2."""
    for name, sfdb in ffts.items():
        write_sfts(Path(folder, f"{name}.sft"), sfdb, stated=False)
    results = _f_statistic(folder, source, asd, len(ffts), lalpulsar.FSTATQ_ATOMS_PER_DET)
    return [
        np.array([(atom.Fa_alpha, atom.Fb_alpha) for atom in each.data])
        for each in results.multiFatoms[0].data
    ]


def segment_powers(folder, source, asd, times):
    """Of two detectors' SFTs within `times`: 2F, and |Fa|^2 + |Fb|^2 over its mean in noise."""
    found = _f_statistic(folder, source, asd, 2, lalpulsar.FSTATQ_2F | lalpulsar.FSTATQ_FAFB, times)
    power = abs(found.Fa[0]) ** 2 + abs(found.Fb[0]) ** 2
    return float(found.twoF[0]), float(power / (found.Mmunu.Ad + found.Mmunu.Bd))
