import numpy as np
import pytest
import scipy.signal

from fhough.sfdb import long_fft, pieces, strain
from fhough.sfdb.segments import duration

from support.strain import transformed, white_noise

START = 1238166016


def level(sfdb):
    return np.sqrt(sfdb.periodogram().mean()) / 1e-23


def test_decimated_ffts_equal_a_plain_windowed_fft():
    samples = white_noise(3000, 512)
    sfdb, _ = transformed(samples, START, 512, (10, 36), 256)
    row = int(np.flatnonzero(sfdb.start == START + 1024)[0])  # spans two pieces' seam
    window = scipy.signal.windows.tukey(256 * 512, 0.5, sym=False)
    for k in (row - 1, row):
        first = int(sfdb.start[k] - START) * 512
        plain = (
            np.fft.rfft(window * samples[first : first + len(window)])
            / 512
            / np.sqrt(np.mean(window**2))
        )
        expected = plain[sfdb.first_bin :][: sfdb.data.shape[1]]
        assert np.abs(sfdb.data[k] - expected).max() < 1e-4 * np.abs(expected).mean()


def test_blocks_share_one_reading_and_do_not_depend_on_each_other():
    """The wall calls for double precision, which the upper block needs only until it is gone."""
    noise, reads = white_noise(1500, 512), []
    samples = noise + 1e-16 * np.sin(2 * np.pi * 7 * np.arange(len(noise)) / 512)

    def read(first, end):
        reads.append(first)
        return np.pad(samples, 512 * 3000, constant_values=np.nan)[
            (first - START + 3000) * 512 : (end - START + 3000) * 512
        ]

    blocks = [((0, 68), 256), ((60, 200), 64)]
    made = list(
        strain.strain_to_ffts(
            strain.Strain("H1", 512, read), (START + 256, START + 1024), blocks, None
        )
    )
    assert len(reads) == len(set(reads))
    for number, (band, t_fft) in enumerate(blocks):
        alone, plain = (transformed(x, START, 512, band, t_fft)[0] for x in (samples, noise))
        rows = (alone.start >= START + 256) & (alone.start < START + 1024)
        ours = np.concatenate([part.data for k, part, _ in made if k == number])
        assert np.array_equal(ours, alone.data[rows])
        above = alone.frequencies > 40
        error = (ours - plain.data[rows])[:, above] * 1e23
        assert np.mean(np.abs(error) ** 2) < 1e-4 * np.mean(np.abs(ours[:, above] * 1e23) ** 2)


def test_ffts_do_not_depend_on_how_time_is_cut_into_jobs():
    samples = white_noise(3000, 256)
    samples[200_000] = 1e-19
    whole, events = transformed(samples, START, 256, (10, 100), 128, 6.0)
    cut, cut_events = transformed(
        samples, START, 256, (10, 100), 128, 6.0, cuts=[START + 700, START + 1300]
    )
    assert np.array_equal(whole.data, cut.data)
    assert np.array_equal(events, cut_events)


def test_partly_filled_ffts_are_corrected_and_the_seismic_wall_does_not_leak():
    seconds, rate = 8000, 256
    samples = white_noise(seconds, rate) + 1e-18 * np.sin(
        2 * np.pi * 5.3 * np.arange(seconds * rate) / rate
    )
    for gap in range(300, seconds, 700):
        samples[gap * rate : (gap + 170) * rate] = np.nan
    sfdb, _ = transformed(samples, START, rate, (40, 100), 512)
    assert np.sum(sfdb.live < 0.7) > 8
    assert np.abs(np.sqrt(sfdb.periodogram().mean(axis=1)) / 1e-23 - 1).max() < 5 / np.sqrt(
        0.25 * sfdb.data.shape[1]
    )
    assert sfdb.segments[0].tolist() == [START + 1, START + 299]


def test_cleaning_undoes_glitches_that_triple_the_noise():
    seconds, rate, band = 4000, 2048, (124, 516)
    samples, random = white_noise(seconds, rate), np.random.default_rng(1)
    times, t = np.arange(50, seconds - 50, 40) + random.random(98), np.arange(-200, 200) / rate
    for time in times:
        blip = np.exp(-((t / 0.004) ** 2)) * np.cos(2 * np.pi * random.uniform(150, 450) * t)
        samples[int(time * rate) - 200 :][:400] += 8e-20 * blip
    assert level(transformed(samples, START, rate, band, 256)[0]) > 3
    cleaned, events = transformed(samples, START, rate, band, 256, 6.0)
    assert level(cleaned) == pytest.approx(1, abs=0.1)
    loud = events[events["deviations"] > 30]
    assert loud["start"] - START == pytest.approx(times, abs=1.1)


def test_a_subtracted_glitch_is_not_live():
    seconds, rate, t_fft = 2048, 1024, 256
    samples = white_noise(seconds, rate, 5e-28) + 1e-25 * np.cos(
        2 * np.pi * 300.125 * np.arange(seconds * rate) / rate
    )
    samples[20 * rate : -20 * rate : 3 * rate] = 1e-21
    sfdb, _ = transformed(samples, START, rate, (200, 400), t_fft, 6.0)
    tone = np.abs(sfdb.data[3:-3, round(300.125 * t_fft) - sfdb.first_bin])
    whole = 1e-25 / 2 * t_fft * 0.75 / np.sqrt(1 - 5 / 16)
    assert tone / whole == pytest.approx(sfdb.live[3:-3], abs=0.003)
    assert duration(sfdb.segments) / seconds == pytest.approx(np.mean(tone / whole), abs=0.005)
    assert np.mean(tone / whole) < 0.95


def test_noise_that_stays_louder_is_not_subtracted():
    samples = white_noise(2048, 1024)
    samples[600 * 1024 : 700 * 1024] *= 2
    _, events = transformed(samples, START, 1024, (200, 400), 256, 6.0)
    assert events["duration"].sum() < 2


@pytest.mark.system
def test_cleaning_costs_a_signal_in_clean_data_under_one_percent():
    """The loss is that of lambda, to which a weak signal's critical ratio is proportional."""
    seconds, rate, t_fft = 4096, 4096, 128
    size = 1e-23 * np.sqrt(3 / t_fft)
    spectrum, bins = np.zeros(seconds * rate // 2 + 1, complex), 1100 * t_fft + 53 * np.arange(2000)
    spectrum[bins * (seconds // t_fft)] = np.exp(2j * np.pi * np.random.default_rng(0).random(2000))
    samples = white_noise(seconds, rate) + np.fft.irfft(spectrum) * size * seconds * rate / 2

    def excess(threshold):
        sfdb, _ = transformed(samples, START, rate, (1020, 2052), t_fft, threshold)
        power = sfdb.periodogram()[sfdb.live > 0.99]
        return (
            power[:, bins - sfdb.first_bin].mean()
            / power[:, (bins - sfdb.first_bin)[:, None] + np.arange(9, 45)].mean()
            - 1
        )

    assert excess(None) > 0.5
    assert excess(6.0) / excess(None) > 0.99


@pytest.mark.parametrize("n", [2**16, 2**19, 540 * 288, 540 * 1120, 32 * 4099, 2 * 40_001, 1000])
def test_long_transforms_are_numpys(n):
    random = np.random.default_rng(n)
    samples = random.normal(size=n).astype(np.float32)
    bins = np.fft.rfft(samples.astype(float))
    for first, end in ((0, n // 2 + 1), np.sort(random.integers(n // 2, size=2))):
        assert np.abs(long_fft.rfft(samples, first, end) - bins[first:end]).max() < 1e-5 * n**0.5


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-5), (np.float64, 1e-13)])
@pytest.mark.parametrize(("n", "fewer"), [(2**17, 2**17), (540 * 512, 540 * 288), (540 * 25, 540)])
def test_filtering_and_decimating_a_matrix_of_bins_is_numpys(n, fewer, dtype, error):
    samples = np.random.default_rng(n).normal(size=n).astype(dtype)
    response = np.cos(np.linspace(0, np.pi / 2, fewer // 2 + 1))
    plain = np.fft.irfft(np.fft.rfft(samples.astype(float))[: len(response)] * response)
    rows = long_fft.rows_for(n, fewer)
    matrix = long_fft.lowest(long_fft.to_matrix(samples, rows), fewer // rows)
    matrix *= response[long_fft.cycles(fewer, rows)]
    found = long_fft.from_matrix(matrix, rows)
    assert found.dtype == dtype
    assert np.abs(found - plain).max() < error


@pytest.mark.parametrize("wall", [3e2, 1e3, 1e4, 3e4, 1e7])
@pytest.mark.parametrize("band", [(40, 100), (516, 900)])
def test_rounding_beside_a_seismic_wall_adds_no_noise(wall, band, monkeypatch):
    rate, start = 2048, 1238166016
    noise = 1e-22 * np.random.default_rng(5).normal(size=600 * rate)
    shaken = noise + 1e-22 * wall * np.sin(2 * np.pi * 3.3 * np.arange(len(noise)) / rate)
    found = transformed(shaken, start, rate, band, 64)[0].data[4:-4]
    monkeypatch.setattr(pieces, "_QUIETEST", np.inf)  # always in double precision
    exact = transformed(shaken, start, rate, band, 64)[0].data[4:-4]
    assert np.mean(np.abs((found - exact) / np.median(np.abs(exact))) ** 2) < 1e-4
