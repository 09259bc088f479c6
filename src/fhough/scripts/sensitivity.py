"""`fhough sensitivity`: the predicted h0 of each band of a plan."""

from collections.abc import Mapping

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.lists.curves import read_asd
from fhough.limits.prediction import Exposure, joint_asd, predict
from fhough.plan.model import Interval, Plan
from fhough.records.bands import Sensitivity
from fhough.sfdb.database import INTERLACED_TUKEY
from fhough.terminal import progress_of


def _curve(plan: Plan, name: str, path: str | None) -> Floats:
    if path is None:
        if not plan.datasets[name].asd:
            raise InputError(f"--asd: dataset {name} needs a noise curve; give --asd {name}=FILE")
        return np.array(plan.datasets[name].asd)
    curve, (low, high) = read_asd(path), plan.config.search.frequency
    if curve[0, 0] > low or curve[-1, 0] < high:
        raise InputError(
            f"{path}: covers {curve[0, 0]:g} to {curve[-1, 0]:g} Hz, not all of search.frequency; "
            "give another curve or narrow the range"
        )
    return curve


def exposure(plan: Plan, name: str, band: Interval, asd: float) -> Exposure:
    """What a dataset with this noise (1/sqrt(Hz)) will bring to a band."""
    grid, data = plan.searched_grid(name, band), plan.datasets[name]
    kept = plan.keeps_ffts(name, grid.t_stored) and not data.files[0].interlaced
    tukey = 0.0 if kept else INTERLACED_TUKEY
    return Exposure(data.detector, grid, asd, plan.fft_count(name, grid.t_stored), tukey)


def sensitivity_table(plan: Plan, paths: Mapping[str, str]) -> list[Sensitivity]:
    """A row for each band. `paths` are the datasets' ASD files; a simulation has its own."""
    curves = {name: _curve(plan, name, paths.get(name)) for name in plan.datasets}
    bands = [band for span in plan.spans for band in plan.bands(span)]

    def noise(name: str, band: Interval) -> float:
        return float(np.median(np.interp(np.linspace(*band, 21), *curves[name].T)))

    table, progress = [], progress_of("prediction", 5)
    for band in bands:
        exposures = [exposure(plan, name, band, noise(name, band)) for name in plan.datasets]
        found = predict(exposures, plan.config.search, plan.config.limits.confidence)
        asd = joint_asd(exposures)
        table.append(
            Sensitivity(
                band_low=band[0],
                band_high=band[1],
                t_fft=exposures[0].grid.t_fft,
                asd=asd,
                h0_paper=found.paper,
                h0_population=found.population,
                depth=asd / found.population,
            )
        )
        progress(len(table) / len(bands))
    return table
