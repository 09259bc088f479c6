"""What the peakmap and its vetoes decide by, besides the config's `search` and `vetoes`.

Power is over the noise's, unless it has a unit. Dead time also goes by `sfdb.thresholds`.
"""

# Dead stretches and gates.

USUAL = 0.75
"""The quantile of the run's noise that a quiet stretch is held against; the rest may be dead."""

IMPOSSIBLE = 5e-25**2
"""Noise in 1/Hz: a fifth of the best ASD that a detector has had."""

NEIGHBOURS = 15
"""FFTs. A change that lasts for under half as many is too brief to be the detector's."""

HAS_LINE, NO_LINE = 12.0, 5.0
"""The loudest bin's median power in those FFTs. Between the two, a quiet stretch is kept."""

LEAST_GATE = 0.03
"""Of an FFT. Less would find shorter gates, and take more of the noise's own dips for one."""

# The two-way level.

CLIP = 6.0
"""The most power that a cell adds to a mean; more would let a loud signal raise the level."""

BURST, WEAK_BURST, COMMON_BURSTS = 4.5, 1.6, 0.03
"""The power of a narrow burst; and that where such a share of FFTs has one, since weak ones are
then common too. Lower ones would take more of the noise's own scatter for bursts."""

LEAST_CALM = 1 / 5
"""The share of FFTs that must have no burst at a frequency, to give its mean by themselves."""

UNEVEN_ALWAYS, UNEVEN_ONCE = 3.5, 4.5
"""Deviations between the narrow and wide medians, over the run or in one period, from which the
narrow one serves. It follows a bump, but takes a twenty-fifth of a signal for noise."""

OVER_SHAPE = 5.0
"""Deviations of a bin's mean over the shape, from which it is a line and no FFT's own noise."""

# Notches.

FLOOR_REACH, FLOOR, EMPTIED = 1.0, 33, 300
"""The floor is that percentile within so many Hz, so that a valley between bumps is no notch.
If it is that many times under the median, it lies in a notch itself, and the median serves."""

NOTCH_CHANCE, NARROW_NOTCH, WIDE_NOTCH = 1e-8, 0.4, 1 / 4
"""A notch is a bin that noise leaves so low only by that chance, and under that share of its
neighbours; or a stretch under that share of the floor. More would take sound data for notches."""

FLANK, FLANK_SCATTER = 0.8, 1.4
"""A notch extends over what is under that share of the floor; a lone bin, so many times lower."""

# Vetoes (Sec. XIII B-D), and what they leave.

LINE_WING, INJECTION_WING = 1, 3
"""Bins on each side that go too, for leakage. More would cost clean data."""

GROSS_LEVEL = 2.0
"""The paper's deviations for a cell of the gross histogram: see `vetoes.wandering_lines`."""

HOT = 3.0
"""Deviations of a bin's mean over half a day, from which it belongs to a line or a loud star."""

LEAST_SHARED = 0.4
"""Of its power in one detector, that the others have of a star over a day, if as sensitive."""

LEAST_CELLS, LEAST_UNVETOED = 32, 1 / 4
"""The cells that can calibrate an FFT; and the share that must be unvetoed, to do so alone."""

BLIND = -1.5
"""The mean critical ratio of noise below which a stretch of frequency hides signals."""
