"""The table of candidates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Self, TypeVar

from fhough.physics.parameters import named, spins_of
from fhough.physics.source import Source
from fhough.records.columns import About, Record

SURVIVED, WAITING, VETOED = "survived", "waiting", "vetoed"
NOT_FOLLOWED_UP = "not followed up"
# How some of the reasons for a veto begin.
NO_DATA_ON_TRACK, DID_NOT_GROW = "no data on the track", "did not grow"
SIDE_LOBE, HARDWARE_INJECTION = "side lobe", "hardware injection"
BOUND, EXTRAPOLATED = "bound", "extrapolated"
_STEADY_SHARE = 0.8
_CHANCE = 4.5  # deviations that the best of a rung's templates has in noise


@dataclass(frozen=True, kw_only=True)
class Rung(Record):
    """One step of the follow-up's climb."""

    coherence_time: Annotated[float, About("The length of a segment.", "s")]
    segments: Annotated[int, About("How many were summed.")]
    templates: Annotated[int, About("How many were tried.")]
    excess: Annotated[
        float, About("Of the summed 2F over its mean in noise: an estimate of the squared SNR.")
    ]
    significance: Annotated[float, About("The excess in deviations of noise.")]
    needed: Annotated[float, About("The significance that it needed to go on.")]


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """A ranked coincidence, or a typed track, and what became of it."""

    frequency: Annotated[float, About("The wave's frequency at `ref_time`.", "Hz")]
    spindown: Annotated[float, About("The frequency's first derivative.", "Hz/s")]
    ref_time: Annotated[float, About("The GPS time of the parameters, at the barycentre.", "GPS s")]
    ra: Annotated[float, About("Right ascension, ICRS.", "rad")]
    dec: Annotated[float, About("Declination, ICRS.", "rad")]
    cr: Annotated[
        float, About("The critical ratio of its track, with the datasets' counts added.")
    ] = 0.0
    status: Annotated[
        str, About("`survived`, `vetoed`, or `waiting` if the follow-up has not examined it.")
    ] = WAITING
    veto: Annotated[str, About("Why it is vetoed; `not followed up` while it is waiting.")] = (
        NOT_FOLLOWED_UP
    )
    two_f: Annotated[float | None, About("The fully coherent 2F of all datasets.")] = None
    h0: Annotated[
        float | None, About("The amplitude: its posterior mean for an isotropic orientation.")
    ] = None
    cos_iota: Annotated[float | None, About("The posterior mean of the inclination's cosine.")] = (
        None
    )
    psi: Annotated[float | None, About("The most likely polarisation angle.", "rad")] = None
    phase: Annotated[float | None, About("The most likely phase at `ref_time`.", "rad")] = None
    spindown2: Annotated[float, About("The frequency's second derivative.", "Hz/s²")] = 0.0
    injection: Annotated[str, About("The hardware injection that the track matches.")] = ""
    dataset_cr: Annotated[Mapping[str, float], About("`cr` in one dataset.", name="cr_DATASET")] = (
        field(default_factory=dict)
    )
    dataset_two_f: Annotated[
        Mapping[str, float], About("`two_f` in one dataset.", name="two_f_DATASET")
    ] = field(default_factory=dict)
    frequency_error: Annotated[
        float | None,
        About("The standard error of `frequency`. No error includes calibration.", "Hz"),
    ] = None
    spindown_error: Annotated[float | None, About("The standard error of `spindown`.", "Hz/s")] = (
        None
    )
    spindown2_error: Annotated[
        float | None, About("The standard error of `spindown2`.", "Hz/s²")
    ] = None
    ra_error: Annotated[float | None, About("The standard error of `ra`.", "rad")] = None
    dec_error: Annotated[float | None, About("The standard error of `dec`.", "rad")] = None
    h0_error: Annotated[float | None, About("The standard error of `h0`.")] = None
    cos_iota_error: Annotated[float | None, About("The standard error of `cos_iota`.")] = None
    psi_error: Annotated[float | None, About("The standard error of `psi`.", "rad")] = None
    amplitude_chi2: Annotated[
        float | None, About("Whether one signal fits every dataset's count.")
    ] = None
    amplitude_p: Annotated[float | None, About("Its p-value.")] = None
    time_chi2: Annotated[
        float | None, About("Whether the count is spread over the run as the weights predict.")
    ] = None
    time_p: Annotated[float | None, About("Its p-value.")] = None
    sidereal_chi2: Annotated[
        float | None, About("Whether an antenna pattern fits the count's daily modulation.")
    ] = None
    sidereal_p: Annotated[float | None, About("Its p-value.")] = None
    line_share: Annotated[
        float | None, About("The share of the track on known lines. Over half is a veto.")
    ] = None
    line_p: Annotated[float | None, About("The share of the band's tracks with as much.")] = None
    doppler_z: Annotated[
        float | None, About("How many deviations stronger a constant frequency is.")
    ] = None
    doppler_p: Annotated[float | None, About("Its p-value.")] = None
    rank: Annotated[int | None, About("Its place in its ranking interval.")] = None
    n_datasets: Annotated[int | None, About("The datasets that have a candidate in it.")] = None
    cluster_size: Annotated[int | None, About("The largest of their clusters.")] = None
    n_folded: Annotated[int, About("Duplicates and side lobes that were folded into this row.")] = 0
    rank_product: Annotated[
        float | None, About("The product of its datasets' normalised ranks.")
    ] = None
    band_low: Annotated[float | None, About("The start of its band.", "Hz")] = None
    band_high: Annotated[float | None, About("The end of its band.", "Hz")] = None
    t_fft: Annotated[float, About("The length of the FFTs or segments searched.", "s")]
    second_search: Annotated[bool, About("Found with the automatic vetoes off.")] = False
    coherence_time: Annotated[
        float | None, About("The longest segments in which it grew as a signal does.", "s")
    ] = None
    coherent_share: Annotated[
        float | None,
        About("The share of its power that `two_f` holds: about 1 for a perfect clock."),
    ] = None
    power_start: Annotated[
        float | None, About("When its power began; the run's start if it is steady.", "GPS s")
    ] = None
    power_end: Annotated[float | None, About("When its power ended; likewise.", "GPS s")] = None
    coherent_cr: Annotated[
        float | None, About("The coherent search's critical ratio, in its best polarisation.")
    ] = None
    deep_cr: Annotated[
        float | None,
        About("The second stage's critical ratio; empty for a row that did not go through it."),
    ] = None
    deep_coherence: Annotated[float | None, About("The coherence time of `deep_cr`.", "s")] = None
    least_kept_cr: Annotated[
        float | None, About("The `coherent_cr` that the second stage needed in its interval.")
    ] = None
    history: Annotated[tuple[Rung, ...], About("The follow-up's rungs, as a JSON list.")] = ()
    search_cr: Annotated[
        float | None,
        About(
            "What the coherent search ranked it by: the `deep_cr`, or else the `coherent_cr`, of "
            "the track that it found, without the cells of louder tracks."
        ),
    ] = None
    loud: Annotated[
        bool, About("Beyond noise even without the cells of louder tracks, so no quota applies.")
    ] = False
    outside: Annotated[str, About("How a survivor lies outside the ranges that were searched.")] = (
        ""
    )
    evidence: Annotated[
        float | None,
        About("How far it stands out from noise and artefacts; noise seldom has over 0 in a band."),
    ] = None
    false_alarm: Annotated[
        float | None,
        About("The chance that the whole search, without a star, has a row with such `evidence`."),
    ] = None
    false_alarm_kind: Annotated[
        str, About("`bound` if the chance is at most that, or `extrapolated` from the background.")
    ] = ""

    @classmethod
    def of(cls, source: Source, t_fft: float) -> Self:
        """The row of a track that nothing has tested yet."""
        row = cls(frequency=0, spindown=0, ref_time=source.ref_time, ra=0, dec=0, t_fft=t_fft)
        return row.at(source)

    def at(self, source: Source) -> Self:
        """The same row on the track of `source`, which has its reference time."""
        return replace(self, **named(spins_of(source)), ra=source.ra, dec=source.dec)

    @property
    def source(self) -> Source:
        """The track."""
        return Source(**named(spins_of(self)), ra=self.ra, dec=self.dec, ref_time=self.ref_time)

    @property
    def star(self) -> Source:
        """The track with its amplitude and orientation, as far as they were measured."""
        h0, cos_iota, psi, phase = (
            x or 0.0 for x in (self.h0, self.cos_iota, self.psi, self.phase)
        )
        return replace(self.source, h0=h0, cos_iota=cos_iota, psi=psi, phase=phase)

    @property
    def band(self) -> tuple[float, float]:
        """The band that found it, Hz. A typed track has only its own frequency."""
        return self.band_low or self.frequency, self.band_high or self.frequency

    @property
    def best_cr(self) -> float:
        """The largest of its track's critical ratios."""
        return max(self.cr, self.coherent_cr or -math.inf, self.deep_cr or -math.inf)

    @property
    def priority(self) -> float:
        """The critical ratio that orders rows of one rank for the follow-up."""
        return self.cr if self.search_cr is None else self.search_cr

    @property
    def least_p(self) -> float:
        """The lowest of the p-values that verification can veto a track for."""
        values = (self.amplitude_p, self.time_p, self.sidereal_p, self.doppler_p)
        return min((each for each in values if each is not None), default=1.0)

    @property
    def survived(self) -> bool:
        """Whether it passed the follow-up."""
        return self.status == SURVIVED

    @property
    def excess(self) -> float:
        """Its squared SNR by the rung that saw most of it, less what noise may have added."""
        sure = (
            r.excess * (1 - _CHANCE / r.significance) for r in self.history if r.significance > 0
        )
        return max([self.two_f or 0.0, *sure])

    @property
    def steady(self) -> bool:
        """Whether it survived as a perfect clock would, with its power coherent over the run."""
        return self.survived and self.h0 is not None and (self.coherent_share or 1) > _STEADY_SHARE

    @property
    def contends(self) -> bool:
        """Whether it was followed up, and nothing speaks against it but too little power."""
        return self.survived or (self.veto.startswith(DID_NOT_GROW) and ";" not in self.veto)

    @property
    def doubtful(self) -> bool:
        """Whether it is vetoed as a line, though it is beyond noise even with lines allowed for."""
        explained = self.contends or self.veto.startswith((SIDE_LOBE, HARDWARE_INJECTION))
        return not explained and (self.evidence or 0) > 0

    @property
    def waiting(self) -> bool:
        """Whether it passed verification and was not followed up."""
        return self.status == WAITING

    @property
    def followed_up(self) -> bool:
        """Whether it went through the follow-up."""
        return bool(self.history) or self.veto == NO_DATA_ON_TRACK

    def judged(self, *reasons: str) -> Self:
        """Vetoed for those reasons that are not empty, or a survivor if there is none."""
        veto = "; ".join(filter(None, reasons))
        return replace(self, status=VETOED if veto else SURVIVED, veto=veto)


@dataclass(frozen=True, kw_only=True)
class TypedResult(Result):
    """What `fhough followup` reports."""

    typed_two_f: Annotated[
        float | None, About("The fully coherent 2F at the typed parameters.")
    ] = None
    nearby_two_f: Annotated[
        float | None, About("The largest within a few coherent templates of them.")
    ] = None


R = TypeVar("R", bound=Result)


def best_first(row: Result) -> tuple[int, float, float]:
    """Sort key: survivors by 2F, then by critical ratio those not followed up, then the rest."""
    if row.survived:
        return 0, -(row.two_f or 0), row.frequency
    return 1 if row.waiting else 2, -row.best_cr, row.frequency
