"""A directed search against `lalpulsar_Weave`, on the same SFTs with one signal.

Both have segments of the same length. Weave's greatest mismatches of 0.1, within a segment and
between segments, make a mean of about 0.12. Ours is about as much: 0.023 from each spin-down's
grid, 0.025 from cells, and 0.045 from slices, tiles and stacks.
"""

import shutil
import sys

from astropy.io import fits
from solar_system_ephemerides.paths import body_ephemeris_path

from benchmarks.common import ROOT, START, every_job, planned, report, run_job
from benchmarks.others import lal
from fhough.physics.source import Source
from fhough.store.tables import read_results

sys.path.insert(0, str(ROOT / "tests"))
from support.lal import make_sfts

# With a second spin-down, WeaveSetup finds no metric for segments of two days or less.
T_FFT, SEGMENTS, MISMATCH = 344064, 45, 0.1
SPAN = T_FFT * SEGMENTS
BAND, SPINDOWN, SECOND = (120.02, 120.07), (-4e-9, -2e-9), (1e-18, 4e-18)
STAR = Source(
    120.0437, -3.1e-9, 6.1238, 1.0265, START + SPAN // 2, 1.1e-25, 0.5, 0.3, 1.0, spindown2=2.2e-18
)


def ours(folder, band):
    """Each rule's seconds up to the ranked candidates, and the loudest of those."""
    search = {"frequency": band, "spindown": SPINDOWN, "second_spindown": SECOND, "t_fft": T_FFT}
    search |= {"sky": {"ra": STAR.ra, "dec": STAR.dec, "radius": 0}, "ref_time": STAR.ref_time}
    datasets = {
        name: {"format": "sft", "files": f"{folder}/*_{name}_*.sft"} for name in ("H1", "L1")
    }
    jobs = planned(
        {
            "output": str(folder / "out"),
            "datasets": datasets,
            "search": search | {"statistic": "coherent"},
        }
    )
    seconds = {}
    for job in every_job(jobs):
        if job.rule != "followup":
            seconds[job.rule] = seconds.get(job.rule, 0) + run_job(jobs, job).seconds
    rows = read_results(jobs.products.coincidences(jobs.plan.spans[0]))[0]
    return seconds, max(rows, key=lambda row: row.best_cr)


def weave(folder):
    """Its seconds, and its loudest template."""
    earth, sun = (body_ephemeris_path(body, "DE405") for body in ("earth", "sun"))
    setup = {"output-file": "setup.fits", "detectors": "H1,L1", "metric-type": "directed"}
    setup |= {"first-segment": f"{START}/{T_FFT}", "segment-count": SEGMENTS, "spindowns": 2}
    setup |= {"ref-time": STAR.ref_time, "ephem-earth": earth, "ephem-sun": sun}
    lal(folder, "WeaveSetup", **setup)
    options = {"setup-file": "setup.fits", "output-file": "weave.fits", "sft-files": "*.sft"}
    options |= {"semi-max-mismatch": MISMATCH, "coh-max-mismatch": MISMATCH, "toplist-limit": 1000}
    for name, pair in {"freq": BAND, "f1dot": SPINDOWN, "f2dot": SECOND}.items():
        options[name] = "{!r},{!r}".format(*pair)
    seconds = lal(folder, "Weave", alpha=STAR.ra, delta=STAR.dec, **options)
    toplist = fits.getdata(folder / "weave.fits", "mean2F_toplist")
    return seconds, toplist[toplist["mean2F"].argmax()]


def show(name, frequency, spindown, second, note=""):
    print(f"{name}: {frequency:.7f} Hz, {spindown:.5e} Hz/s, {second:.2e} Hz/s^2{note}", flush=True)


def run(folder):
    make_sfts(
        folder, [STAR], ("H1", "L1"), START, SPAN, (BAND[0] - 0.25, BAND[1] + 0.25), t_fft=2048
    )
    ours(folder, (BAND[0], BAND[0] + 0.001))  # compiles the kernels
    shutil.rmtree(folder / "out")
    show("injected", STAR.frequency, STAR.spindown, STAR.spindown2)
    seconds, row = ours(folder, BAND)
    show(
        "fhough", row.frequency, row.spindown, row.spindown2, f", coherent_cr {row.coherent_cr:.1f}"
    )
    shares = ", ".join(f"{rule} {each:.0f} s" for rule, each in seconds.items())
    report(f"fhough, from SFTs to ranked candidates ({shares})", sum(seconds.values()), "s")
    theirs, best = weave(folder)
    show("Weave", best["freq"], best["f1dot"], best["f2dot"], f", mean 2F {best['mean2F']:.2f}")
    report("Weave", theirs, "s")
    report("Weave over fhough", theirs / sum(seconds.values()), "x", least=1)
    report("Weave over the transform alone", theirs / seconds["hough"], "x")
