"""What a band's search makes of a hardware injection."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.followup.baseband import Recording, basebands
from fhough.followup.follow import final_atoms
from fhough.followup.fstatistic import Atoms
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import from_equatorial, to_ecliptic
from fhough.physics.parameters import SPIN_AXES
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.records.hardware import HardwareInjection
from fhough.records.results import NO_DATA_ON_TRACK, Result
from fhough.sfdb.segments import coverage, duration, intersection
from fhough.statistics.number_count import count_track, joint_critical_ratio
from fhough.templates.candidate import CANDIDATE
from fhough.templates.distance import Steps, squared_distance
from fhough.templates.grid import SearchGrid

_SAME_PLACE = 1e-5  # rad, as positions are typed
_NEAR = 600.0  # s, about the length of an atom

Injected = Mapping[str, Floats | None]
"""When (n, 2) each dataset has the injections, GPS s; None for always."""


def why_unsearched(source: Source, grid: SearchGrid) -> list[str]:
    """The ways in which a source lies outside a search."""
    region, reasons = grid.settings.sky, ["in a binary"] if source.orbit else []
    for axis in SPIN_AXES[1:]:
        (low, high), slack = grid.settings.ranges.get(axis, (0, 0)), grid.steps[axis.order] / 2
        if not low - slack <= getattr(source, axis.name) <= high + slack:
            reasons.append(f"outside the {axis.words}s searched")
    if region:
        cosine = from_equatorial(region.ra, region.dec) @ direction_of(source)
        if cosine < math.cos(min(region.radius + _SAME_PLACE, math.pi)):
            reasons.append("outside the sky searched")
    return reasons


def _sky_steps(first: Source, second: Source, grid: SearchGrid) -> float:
    pair = np.zeros(2, CANDIDATE)
    directions = np.array([direction_of(first), direction_of(second)])
    pair["longitude"], pair["latitude"] = to_ecliptic(directions)
    points = Steps.between(grid, grid).coordinates(pair)
    return math.sqrt(squared_distance(points, 0, points, 1))


def _share_on(injected: Floats | None, live: Floats, times: Floats) -> Floats:
    """The share of the live time about each of some `times` in which injections were on."""
    if injected is None:
        return np.ones(len(times))
    on, whole = (coverage(each, times, _NEAR) for each in (intersection(injected, live), live))
    return np.asarray(on / whole.clip(1e-9))


def _expected_two_f(atoms: Atoms, shares: Floats) -> float:
    """The fit is of a steady signal in all data, so times without it count against it."""
    source, samples = atoms.source, atoms.samples
    plus, cross = antenna_pattern(atoms.arms, direction_of(source), source.psi)
    wave = plus * source.amplitudes[0] - 1j * cross * source.amplitudes[1]
    noiseless = replace(samples, values=samples.weights * shares * wave)
    return 4 + replace(atoms, samples=noiseless).amplitudes()[0]


def _when_on(recordings: Sequence[Recording], injected: Injected) -> Iterator[str]:
    for each in recordings:
        if (times := injected.get(each.name)) is not None:
            live = each.sfdb.segments
            on, whole = duration(intersection(times, live)), duration(live)
            if not on:
                yield f"off in {each.name}"
            elif on < whole:
                yield f"on for {on / whole:.1%} of the time in {each.name}"


def measured(
    source: Source,
    recordings: Sequence[Recording],
    grid: SearchGrid,
    survivor: Result | None,
    notes: Sequence[str],
    injected: Injected,
) -> HardwareInjection:
    """The row of an injection, given at the grid's reference time, and of the `survivor` on it."""
    data = basebands(recordings, source)
    row = HardwareInjection(
        frequency=source.frequency,
        spindown=source.spindown,
        ra=source.ra,
        dec=source.dec,
        h0=source.h0,
        name=source.name,
        found=survivor is not None,
        note="; ".join([*notes, *_when_on(recordings, injected), *[NO_DATA_ON_TRACK] * (not data)]),
    )
    if data:
        atoms = final_atoms(data, source)
        shares = np.ones(len(atoms.dataset))
        live = {each.name: each.sfdb.segments for each in recordings}
        for k, each in enumerate(data):
            ours = atoms.dataset == k
            times = atoms.samples.times[ours]
            shares[ours] = _share_on(injected.get(each.name), live[each.name], times)
        row = replace(
            row,
            expected_two_f=_expected_two_f(atoms, shares),
            two_f=atoms.amplitudes()[0],
            cr=joint_critical_ratio([count_track(each.votes, source) for each in recordings]),
        )
    if survivor is None:
        return row
    return replace(
        row,
        frequency_offset=(survivor.frequency - source.frequency) * grid.t_fft,
        spindown_offset=(survivor.spindown - source.spindown) / grid.spindown_step,
        sky_offset=_sky_steps(survivor.source, source, grid),
    )
