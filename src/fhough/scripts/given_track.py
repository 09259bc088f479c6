"""`fhough followup`: verification and follow-up of one track, which no search need have found."""

from dataclasses import replace

from fhough.followup.baseband import Recording
from fhough.followup.given_track import follow_given
from fhough.followup.region import Scope
from fhough.peakmap.overview import quiet_data_notes
from fhough.peakmap.votes import calibrate
from fhough.physics.parameters import HIGHER_AXES, SPIN_AXES
from fhough.physics.signal import at_ref_time
from fhough.physics.source import Source
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan
from fhough.plan.resolve.search import check_data
from fhough.records.results import Result
from fhough.scripts.loading import labelled, new_ffts, new_peakmap, require_ffts, stored_ffts
from fhough.sfdb.database import concatenate
from fhough.terminal import log

_HALF_BAND = 100  # bins; enough to calibrate the peakmap


def _recording(narrow: Products, whole: Products, name: str, band: Interval) -> Recording:
    log.info(f"reading {name}")
    if stored := not narrow.plan.datasets[name].settings.has_span_ffts:
        parts = list(
            stored_ffts(whole, name, band).parts(*reading.stored_band(narrow.plan, name, band))
        )
    else:
        parts = list(new_ffts(narrow, name, band))
    require_ffts(sum(int(part.data.any()) for part in parts), name, band)
    sfdb = concatenate(parts)
    peakmap = new_peakmap(whole if stored else narrow, name, band, [sfdb])
    for note in quiet_data_notes(peakmap):
        log.info(f"{name}: {note}")
    # The user has chosen this track, so it may not veto itself.
    return Recording(name, sfdb, calibrate(peakmap, automatic_vetoes=False))


def follow_source(plan: Plan, given: Source, reach: float) -> Result:
    """The row for a track. Strain is read from the SFDB that a run of the plan has made."""
    source = at_ref_time(given, plan.ref_time)
    point = (source.frequency, source.frequency)
    ranges = {axis.key: (getattr(source, axis.name),) * 2 for axis in SPIN_AXES}
    absent = {axis.key: None for axis in HIGHER_AXES if not getattr(source, axis.name)}
    search = plan.config.search.model_copy(update=ranges | absent)
    narrow = replace(plan, config=plan.config.model_copy(update={"search": search}))
    for data in narrow.datasets.values():
        check_data(narrow, data, point)
    block = plan.block_of(point)
    band = (
        max(point[0] - _HALF_BAND / block.t_fft, block.low),
        point[1] + _HALF_BAND / block.t_fft,
    )
    products = Products(narrow)
    recordings = [_recording(products, Products(plan), name, band) for name in plan.datasets]

    log.info("following up")
    lines, config = [products.lines(name, band) for name in plan.datasets], plan.config
    # Given parameters may be rough, so their direction is free even if the search's is not.
    scope = replace(Scope.of(config.followup, plan.grid(recordings[0].name, band)), directed=False)
    row = follow_given(source, recordings, lines, scope, config.verification.p_value, reach)
    return labelled(Products(plan), band, [row], veto=False)[0]
