"""The tables that have a row for each band, and the injections behind a limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from fhough.records.columns import About, Record, with_higher_spins

SEARCHED, NOT_SEARCHED = "searched", "not finished"
LIMIT, TOO_DISTURBED, NO_DATA = "limit", "too disturbed", "no data"
NOT_ASKED = "not asked for"
FOLLOWED_UP = 50
"""Of a band's injections that the search selects, so many are followed up; all, if any is lost."""

LONE_EXAMINED = 30
"""Of a dataset's loud clusters in an interval, so many are counted exactly in the others."""

PARTLY_BLIND = 0.02
"""The `blind_share` over which a band and its limit are marked."""

_BlindShare = Annotated[
    float | None, About("The share in which noise has a mean CR under -1.5, in the worst dataset.")
]


@dataclass(frozen=True, kw_only=True)
class OfBand(Record):
    """A row that belongs to a band."""

    band_low: Annotated[float, About("The start of the band.", "Hz")]
    band_high: Annotated[float, About("The end of the band.", "Hz")]


@dataclass(frozen=True, kw_only=True)
class Band(OfBand):
    """How a band's search went."""

    t_fft: Annotated[float | None, About("The length of the FFTs or segments searched.", "s")] = (
        None
    )
    status: Annotated[str, About("`searched`, `not finished`, or what its datasets lack.")]
    usable: Annotated[
        Mapping[str, float],
        About("The share that had data, and was neither dead nor vetoed.", name="usable_DATASET"),
    ] = field(default_factory=dict)
    candidates: Annotated[int | None, About("First-level candidates of all datasets.")] = None
    clusters: Annotated[int | None, About("Their clusters.")] = None
    coincidences: Annotated[int | None, About("Their coincidences.")] = None
    h0_predicted: Annotated[
        float | None, About("What 95% of sources should be found at, in Gaussian noise.")
    ] = None
    blind_share: _BlindShare = None
    kept: Annotated[
        int | None, About("The candidates that went through the coherent search's second stage.")
    ] = None
    dead: Annotated[
        Mapping[str, float],
        About("The share of the FFTs that was dropped as dead or gated.", name="dead_DATASET"),
    ] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Limit(OfBand):
    """A band's upper limit."""

    h0: Annotated[
        float | None, About("The amplitude at which an isotropic population is found.")
    ] = None
    h0_error: Annotated[float | None, About("The standard error of `h0`.")] = None
    confidence: Annotated[float | None, About("The share of that population that is found.")] = None
    depth: Annotated[float | None, About("`asd` over `h0`.", "1/√Hz")] = None
    ellipticity_at_1kpc: Annotated[
        float | None, About("The limit as an ellipticity, for I = 1e38 kg m².")
    ] = None
    reach: Annotated[
        float | None,
        About("The limit as a distance, for an ellipticity of 1e-6.", "kpc", name="kpc_at_1e-6"),
    ] = None
    asd: Annotated[float | None, About("The noise of the datasets together.", "1/√Hz")] = None
    h0_predicted: Annotated[
        float | None, About("The limit to expect in Gaussian noise of that level.")
    ] = None
    injections: Annotated[
        int | None, About("How many signals were injected. Most lie near the threshold.")
    ] = None
    found: Annotated[
        int | None, About("Injections selected, less those lost. Their share is no confidence.")
    ] = None
    survivors: Annotated[
        int | None, About("The band's surviving candidates, which it does not bound.")
    ] = None
    status: Annotated[
        str,
        About(
            "`limit`, `too disturbed` (even loud sources are lost), `no data`, `not asked for` "
            "or `not finished`."
        ),
    ]
    blind_share: _BlindShare = None
    ellipticity: Annotated[
        float | None, About("The limit as an ellipticity at `search.distance`, for the same I.")
    ] = None
    h0_age: Annotated[
        float | None,
        About("The most that a star of `search.age` there can emit. A limit below it is news."),
    ] = None
    followed_up: Annotated[int | None, About("The injections that went through the follow-up.")] = (
        None
    )
    lost_in_followup: Annotated[
        int | None, About("The injections that did not survive the follow-up.")
    ] = None
    h0_calibration_error: Annotated[
        float | None,
        About("`limits.calibration_error` times `h0`. It is in neither `h0` nor `h0_error`."),
    ] = None


@dataclass(frozen=True, kw_only=True)
@with_higher_spins
class Injection(Record):
    """A signal that was added to a band's data."""

    frequency: Annotated[float, About("At the reference time.", "Hz")]
    spindown: Annotated[float, About("Its first derivative.", "Hz/s")]
    ra: Annotated[float, About("Right ascension, ICRS.", "rad")]
    dec: Annotated[float, About("Declination, ICRS.", "rad")]
    h0: Annotated[float, About("The amplitude.")]
    cos_iota: Annotated[float, About("The cosine of the inclination.")]
    psi: Annotated[float, About("The polarisation angle.", "rad")]
    found: Annotated[bool, About("Whether it is selected for the follow-up, which may lose it.")]
    survived: Annotated[bool | None, About("Whether it survived the follow-up, if it had one.")] = (
        None
    )
    h0_typical: Annotated[
        float | None, About("The amplitude at which the median source is as loud as this one.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class Efficiency(Record):
    """A point of a band's fitted efficiency curve."""

    band_low: Annotated[float, About("The start of the band.", "Hz")]
    h0: Annotated[float, About("The amplitude.")]
    share: Annotated[float, About("Of an isotropic population, that is found.")]


@dataclass(frozen=True, kw_only=True)
class Sensitivity(OfBand):
    """What a band can be expected to find."""

    t_fft: Annotated[float, About("The length of its FFTs or segments.", "s")]
    asd: Annotated[float, About("The noise of the datasets together.", "1/√Hz")]
    h0_paper: Annotated[
        float, About("The paper's formula: an average source, in the best dataset.")
    ]
    h0_population: Annotated[float, About("For an isotropic population; compare it with limits.")]
    depth: Annotated[float, About("`asd` over `h0_population`.", "1/√Hz")]
