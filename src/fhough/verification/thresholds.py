"""What verification decides by, besides the config's `p_value`. Ratios are critical ratios."""

BEYOND_NOISE = 9.0
"""A joint ratio that noise does not reach. So loud a track is tested where its power came."""

SHOWS = 4.0
"""The ratio at which one dataset shows a given track; noise has it three times in 100,000."""

DATASET_ERROR = 0.15
"""Of one dataset's count, for its calibration and the template's mismatch."""

PART_ERROR = 0.25
"""Of a part of that count, since a mismatch is larger at some times than at others."""

EFFICIENCIES = (1.0, 0.8, 0.6, 0.4)
"""The shares of a signal's votes that may lie on a template of the coarse grid."""

ON_KNOWN_LINES = 0.5
"""The share of a track that may lie on known lines: with more, they give most of its count."""

LINE_SHARE = 0.3
"""Of a track's count, that a line must give to be more than one that the track only crosses."""

WINDOW_GAIN = (20.0, 0.1)
"""What a part of the run must add to the squared ratio: beyond the chance of the best of all
windows, and that share of it, which a template's mismatch can give."""

SIMULTANEOUS = 0.6
"""How alike in time two datasets' counts must be: 1 for one source, and 0 for two artefacts."""
