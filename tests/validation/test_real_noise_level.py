"""What the weights keep of a star when the noise has O3b's real level, and what else they cost."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

from fhough.followup.baseband import Recording, basebands
from fhough.followup.estimation import estimated
from fhough.followup.follow import final_atoms
from fhough.followup.region import Scope
from fhough.limits.population import draw_sources
from fhough.records.results import Result
from fhough.scripts.dispatch import run_job
from fhough.scripts.loading import stored_ffts
from fhough.scripts.searched import band_data, searches
from fhough.sfdb.simulation import simulate
from fhough.sfdb.waveform import inject
from fhough.sfdb.weighting import weigh

from support import lal, strain
from support.coherent import as_candidates, in_phase
from support.levels import level_at, o3b_levels, with_levels
from support.simulation import ASD, gappy, grid_for, span, with_ratio, with_strength
from support.workflow import jobs_for

START, T_SFT, RATE = 1238166000, 1800, 256  # the SFTs begin at multiples of their length
BAND, WIDE = (100, 101), (99.9, 101.1)
SHIFTS = {"H1": 0, "L1": 5000}  # where in the levels each detector begins


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stars(count, strength, days, seed):
    """Of a mean lambda of `strength` in 1800 s."""
    random, grid = np.random.default_rng(seed), grid_for(BAND, T_SFT, days, (-1e-10, 0))
    places = BAND[0] + (np.arange(count) + random.random(count) / 2) / count
    return [with_strength(each, strength, T_SFT) for each in draw_sources(grid, places, random)]


def write_data(form, name, days, sources, levels, seed):
    """The noise has the levels, and the stars do not. Returns the dataset's settings."""
    sfts = simulate(name, span(days, START), WIDE, T_SFT, ASD, seed=seed, interlaced=False)
    if form == "sft":
        sfts = with_levels(sfts, levels, SHIFTS[name])
        inject(sfts, sources)
        return {"format": "sft", "files": lal.write_sfts(f"{name}.sft", sfts)}
    sfts = replace(sfts, data=0 * sfts.data)
    inject(sfts, sources)
    for k, (start, bins) in enumerate(zip(sfts.start.astype(int), sfts.data, strict=True)):
        noise = strain.white_noise(T_SFT, RATE, ASD, [seed, SHIFTS[name], k])
        noise *= np.repeat(np.sqrt(level_at(levels, start + np.arange(T_SFT), SHIFTS[name])), RATE)
        waves = scipy.fft.irfft(np.pad(bins, (sfts.first_bin, 0)) * RATE, T_SFT * RATE)
        strain.write_hdf5(Path(), name, start, RATE, (noise + waves).astype("f4"))
    return {"format": "strain", "files": f"{name[0]}-*.hdf5"}


def measured(form, days, sources, levels, seed, t_fft=None, names=("H1", "L1")):
    """Each star's coherent critical ratio, 2F - 4, and h0 over the true one, through the jobs."""
    datasets = {name: write_data(form, name, days, sources, levels, seed) for name in names}
    search = {"frequency": BAND, "spindown": [-1e-10, 0], "statistic": "coherent", "t_fft": t_fft}
    search["ref_time"] = sources[0].ref_time
    jobs = jobs_for({"output": "out", "datasets": datasets, "search": search})
    for job in jobs.every():
        if job.rule == "hough":
            break
        run_job(jobs, job)
    made, (ours,) = jobs.products, jobs.plan.spans
    grid = jobs.plan.searched_grid("H1", ours)
    data = band_data(made, ours, ours)
    (search,) = searches(made, data)
    ratios = search.statistic.unvetoed.scores(as_candidates(sources))
    recordings = [Recording(d.name, stored_ffts(made, d.name, ours), d.votes(True)) for d in data]
    atoms = [final_atoms(basebands(recordings, source), source) for source in sources]
    scope = Scope.of(jobs.plan.config.followup, grid)
    row = Result(frequency=0, spindown=0, ref_time=0, ra=0, dec=0, t_fft=0)
    h0 = [estimated(row, each, scope).h0 for each in atoms]
    two_f = [each.amplitudes()[0] - 4 for each in atoms]
    return np.array([ratios, two_f, np.divide(h0, [source.h0 for source in sources])])


def kept(form, days, sources, seed, **options):
    steady, real = (
        measured(form, days, sources, levels, seed, **options).mean(axis=1)
        for levels in (np.ones(1), o3b_levels())
    )
    print(f"{form} {options}: steady {steady.round(3)}, kept {(real / steady).round(3)}")
    return real / steady


@pytest.mark.system
def test_stars_keep_their_strength_in_a_week_of_sfts():
    ratio, two_f, h0 = kept("sft", 6, stars(30, 2, 6, 1), 1)
    assert min(ratio, two_f) >= 0.8
    assert h0 == pytest.approx(1, abs=0.02)


@pytest.mark.validate
@pytest.mark.parametrize(
    ("form", "days", "t_fft"),
    [("sft", 60, None), ("sft", 60, 8192), ("strain", 6, 1800), ("strain", 6, None)],
)
def test_stars_keep_their_strength(form, days, t_fft):
    strength = 1 if (form, t_fft) in (("sft", None), ("strain", 1800)) else 0.3
    ratio, two_f, _ = kept(form, days, stars(40, strength, days, 2601), 2601, t_fft=t_fft)
    assert min(ratio, two_f) >= 0.8


@pytest.mark.validate
@pytest.mark.parametrize("strength", [0.3, 3, 30, 1000])
def test_h0_is_unbiased(strength):
    sources = stars(40 if strength < 100 else 10, strength, 60, 2602)
    h0 = measured("sft", 60, sources, o3b_levels(), 2602, 8192)[2]
    print(f"h0 over the truth: {h0.mean():.4f} +- {h0.std() / np.sqrt(len(h0)):.4f}")
    assert h0.mean() == pytest.approx(1, abs=0.02)


@pytest.mark.validate
@pytest.mark.parametrize(("t_fft", "width"), [(1800, 0.2), (8192, 1)])
def test_weights_cost_nothing_in_steady_noise(t_fft, width):
    """Depth goes as the root of the critical ratio. There are gaps and stars, as ever."""
    grid = grid_for((100, 100 + width), t_fft, 60)
    random = np.random.default_rng(2603)
    drawn = draw_sources(grid, random.uniform(*grid.band, round(100 * width)), random)
    sources = [with_ratio(each, 4, grid) for each in drawn]
    plain = {
        name: simulate(name, gappy(60, shift), grid.data_band, t_fft, ASD, sources, seed=2603)
        for name, shift in SHIFTS.items()
    }
    weighed = {name: weigh(each) for name, each in plain.items()}
    even = {
        name: replace(each, weights=replace(ours.weights, gain=np.ones_like(ours.weights.gain)))
        for (name, each), ours in zip(plain.items(), weighed.values(), strict=True)
    }
    ours, theirs = (
        in_phase(ffts, grid).statistic.scores(as_candidates(sources)).mean()
        for ffts in (weighed, even)
    )
    print(f"depth with weights over that without: {np.sqrt(ours / theirs):.5f}")
    assert np.sqrt(ours / theirs) > 0.99
