"""What the follow-up decides by, besides the config's `followup`.

Those that follow from a chance in Gaussian noise are computed from it, and rounded.
"""

import math

from scipy.special import chdtri, ndtri

# The data about a track.

LOUD_BIN = math.ceil(-math.log(1e-5))
"""The equalised power that one bin of 100,000 has. A louder one is left out of a faint track."""

BURST = round(float(chdtri(32, 1e-3)) / 32)
"""Times the usual level, that 16 bins have in one FFT of 1,000. Such an FFT has its own level."""

# The climb.

MISMATCH = 0.2
"""The share of a signal's power that a rung's random templates may lose."""

REGION = round(2 * float(chdtri(5, 1e-3)), -1)
"""The region that a rung leaves, over its `uncertainty`: twice what misses one signal in 1,000."""

LEAST_REGION = 0.05
"""The mismatch that is added to that, since even a loud star is no perfect clock."""

WIDER = (4, 16, 64)
"""Times the region's mismatch, for a clear track whose excess has fallen."""

REFINED_REGION, EXACT_REGION = 0.6, 4.0
"""The mismatch about what the second stage found, and about parameters that a user gives."""

POLISHED = 10
"""The trials that a drawn template stands for, once polishing may move it."""

KEPT_RATIO = 0.8
"""Of the search's critical ratio, that the local Hough must find again."""

KEPT_EXCESS = 0.55
"""Of the best earlier rung's excess, that a rung must keep; a transient loses some at each."""

LEVEL_ERROR = 0.05
"""Of the noise level in real data, which adds to an excess in every segment."""

PROMISING = 1e-4
"""The chance in noise, within one rung, below which it looks for a sideband's carrier."""

BEYOND_DOUBT = 1e-4
"""Times `false_alarm`: what beats that is no noise, whether it grows or not."""

# Climbing again.

WINDOW = (16, 0.9)
"""A track's power must last for so many FFTs, and under that share of the run, to climb there."""

SIDEBANDS_MISLEAD = 16_000.0
"""The length of FFT (s) in which the antenna pattern turns enough to mislead the local Hough."""

AS_LOUD = 0.9
"""Of the 2F about given parameters; a climb that ends lower has lost its way."""

# Stars and artefacts.

P_VALUE = 1e-4
"""The chance that a test of a coherent fit vetoes a star."""

CONSISTENT = round(-float(ndtri(P_VALUE)))
"""The same in deviations, of a sum over segments by their own scatter; so 16 or more must agree."""

CALIBRATION_LOSS = 0.1
"""Of 2F, that the detectors' errors of calibration and timing may cost."""

SHARED, LEAST_OVERLAP = 0.6, 0.1
"""Of one source's cross power, that a star must have; and that over the own power, to be of use."""

AS_STRONG, LENT = 0.9, 0.2
"""Of a track's 2F, that a line must have and must lend it. In days, a polar track fits one well."""

ON_TRACK = 0.9
"""Of the power within two bins of a star's track, that its best rung holds."""

LEAD = 0.15
"""Of a track's power, that the best line must miss."""

# Side lobes and hardware injections.

OVERLAP_MARGIN, LENT_MARGIN = 10, 3
"""Times the 2F, and the critical ratio, that a louder source lends: both sums ignore gaps."""

WAVEFORM_LOSS = 0.01
"""Of a star's power, that its subtraction may leave: our waveform matches LALSuite's that well."""

REMOVAL_LOSS = 0.05
"""The same for a star that is no perfect clock, whose track may be half a bin off."""

IN_PHASE = 1.5
"""What adding up in phase gains in critical ratio, at one length."""

ON_INJECTION = (2.0, 0.5)
"""A track is that of a hardware injection if within so many bins for that share of the time."""
