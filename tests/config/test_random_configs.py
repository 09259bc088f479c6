"""Random configs in random ordinary spellings, read back."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from fhough.inputs.config import read_config

GPS_OF_2020 = 1261872018


def number(random, value):
    spellings = [repr(value), f"{value:.17e}", f"{value:.17E}".replace("E+", "E"), f"'{value}'"]
    if value == int(value):
        spellings += [f"{int(value):05d}", f"+{int(value)}", f"{int(value):_}", f"{value:.1f}"]
    return str(random.choice(spellings))


def run_time(random, minutes):
    (days, hours), rest = divmod(minutes // 60, 24), minutes % 60
    clocks = [f"{minutes // 60}:{rest:02d}:00", f"{days}-{hours:02d}:{rest:02d}"]
    return random.choice(
        [*clocks, clocks[1] + ":00", f"{minutes} min", f"{60 * minutes}s", minutes]
    )


def time(random, seconds):
    utc = datetime(2020, 1, 1) + timedelta(seconds=seconds)
    later = f"{utc + timedelta(hours=2):%Y-%m-%dT%H:%M:%S}+02:00"
    return random.choice(
        [GPS_OF_2020 + seconds, f"{utc}", f"{utc} UTC", f"{utc.isoformat()}Z", later]
    )


def as_text(random, content, depth=0):
    case = random.choice([str.lower, str.upper, str.title])
    if depth and random.random() < 0.4 and not any(isinstance(v, dict) for v in content.values()):
        return " {" + ", ".join(f"{case(key)}: {value}" for key, value in content.items()) + "}"
    lines = [
        f"{'  ' * depth}{key if key == 'H1' else case(key)}:"
        + (as_text(random, value, depth + 1) if isinstance(value, dict) else f" {value}")
        + random.choice(["", "  # why", "\n"])
        for key, value in content.items()
    ]
    return "\n" + "\n".join(random.permutation(lines))


@pytest.mark.parametrize("seed", range(40))
def test_a_config_gives_the_values_that_were_typed(tmp_path, seed):
    random = np.random.default_rng(seed)
    low, t_fft, minutes, start, count = random.integers([20, 64, 10, 0, 40], 2000).tolist()
    spindown, account, on = -random.random() * 1e-9, f"0{random.integers(999)}", seed % 2 == 1
    dataset = {"format": "simulated", "noise": number(random, 1e-23), "start": time(random, start)}
    dataset["end"] = time(random, start + 86400)
    dataset["disturbed"] = random.choice(["true", "Yes", "on"] if on else ["False", "no", "OFF"])
    search = {"frequency": f"[{number(random, low)}, {number(random, low + 0.5)}]"}
    search |= {"spindown": f"[{number(random, spindown)}, 0]", "t_fft": number(random, t_fft)}
    content = {"output": "007", "datasets": {"H1": dataset}, "search": search}
    content["jobs"] = {"max_minutes": run_time(random, minutes), "account": account}
    content["limits"] = {"injections": number(random, count)}
    text = as_text(random, content).replace("\n", random.choice(["\n", "\r\n"]))
    (tmp_path / "a").write_bytes(text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))

    found = read_config(tmp_path / "a")
    ours, search = found.datasets["H1"], found.search
    assert (search.frequency, search.spindown) == ((low, low + 0.5), (spindown, 0))
    assert (search.t_fft, found.limits.injections, found.output) == (t_fft, count, "007")
    assert (found.jobs.max_minutes, found.jobs.account) == (pytest.approx(minutes), account)
    assert (ours.noise, ours.disturbed) == (1e-23, on)
    assert (ours.start, ours.end) == (GPS_OF_2020 + start, GPS_OF_2020 + start + 86400)
