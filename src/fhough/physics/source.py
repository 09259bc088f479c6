"""The parameters of a source (Sec. II)."""

from dataclasses import KW_ONLY, dataclass, field


@dataclass(frozen=True)
class Orbit:
    """A Keplerian binary orbit."""

    period: float  # s
    radius: float  # projected semi-major axis a sin i, light seconds
    eccentricity: float
    periastron_angle: float  # rad
    periastron_time: float  # GPS s


@dataclass(frozen=True)
class Flaws:
    """How a star falls short of a perfect clock that is always on."""

    wander: float = 0.0  # rms of the phase, rad, on periods of 2 to 100 days
    seed: int = 0  # of that wander
    glitches: tuple[tuple[float, float], ...] = ()  # GPS s, and the step in frequency, Hz
    start: float | None = None  # GPS s
    end: float | None = None


@dataclass(frozen=True)
class Source:
    """A neutron star. Its fields up to `ref_time` fix the track; the rest, the waveform."""

    frequency: float  # of the wave, Hz at `ref_time`
    spindown: float  # Hz/s
    spindown2: float = field(default=0.0, kw_only=True)  # Hz/s^2
    ra: float  # ICRS, rad
    dec: float
    ref_time: float  # GPS s at the barycentre
    h0: float = 0.0
    cos_iota: float = 0.0
    psi: float = 0.0  # rad
    phase: float = 0.0  # of the wave, rad at `ref_time`
    _: KW_ONLY
    orbit: Orbit | None = None
    name: str = ""
    flaws: Flaws | None = None

    @property
    def amplitudes(self) -> tuple[float, float]:
        """A+ and Ax, the strain of the two polarisations."""
        return self.h0 * (1 + self.cos_iota**2) / 2, self.h0 * self.cos_iota
