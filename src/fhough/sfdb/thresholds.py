"""What the cleaning and weighting of data decide by, besides the config's `glitches`.

Those that follow from a chance in Gaussian noise are computed from it, and rounded.
"""

import math
from statistics import NormalDist

MIN_LIVE = 0.25
"""Partly filled FFTs are kept down to this `Sfdb.live`; below it a line spreads too widely."""

HIDDEN_GAPS = 0.02
"""By how much an FFT's `live` must fall short of its segments, to have gaps that they lack."""

MIN_WINDOW = 0.3
"""Where an FFT can be unwindowed. Dividing by less would amplify the error of cutting a band."""

# Glitches (Sec. XIII A).

OUTLIER = 7.5
"""Times the median of abs(strain), or 5 deviations: a larger sample has no say in the level."""

GLITCH_APART, GLITCH_WITHIN = 1.0, 5
"""Seconds of calm that end a glitch; and those in which noise that is mostly louder is none.
Longer ones subtract more time, and leave less to the weights."""

# Weights.

LINE = round(-math.log(1 / 20_000))
"""The equalised power that one bin of 20,000 has. A louder one is kept out of the weights."""

STEP_PRICE = round(NormalDist().inv_cdf(1 / 200 / 2) ** 2 / 2)
"""The log-likelihood that a step in the noise must gain; one steady stretch of 200 does."""

GOOD = 1 / 4
"""The quantile of the noise that a detector's better times have. Lower ones may be gates."""

MAYBE_DEAD = 1 / 8
"""Noise power under this share of the usual may not be the detector's: see `peakmap.screening`."""

LEAST_ENVELOPE = 0.1
"""Of the noise's power, that window and gaps must leave, for a moment to have a say in those."""

# The autoregressive spectrum (Sec. IV).

AR_HOLD, AR_EXCLUDE = 2.5, 25.0
"""Times the level: at a louder bin the estimate holds still, and the bin leaves the sums.
Those between stay in, since leaving them out would halve the estimate."""

PIECE = 512
"""Seconds of strain that are filtered and cleaned at once, at multiples of this in GPS time."""

PAD = 14
"""Seconds on both sides of a piece that absorb the filters' edge effects."""
