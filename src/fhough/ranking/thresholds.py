"""What the ranking decides by, besides the config's `coincidence`. Ratios are critical ratios."""

LOUD_CHANCE = 1e-4
"""That Gaussian noise gives a band a loud track, which meets no quota and is struck out."""

OBVIOUS = 10.0
"""A ratio that is loud in any search. Such a track skips the second stage, and gets a row even if
it is in one dataset only."""

UNVETOED_GAIN = 1.0
"""What the vetoed cells must add to a ratio, for a track to be new in the search without vetoes."""

PASSED_OVER = 4
"""Faint tracks that may fail for each place, before an interval is given up as full of lines."""

MOST_EXAMINED = 2000
"""Coincidences in an interval. It bounds the time spent near a very loud signal."""

AS_LOUD = 0.9
"""Of a part's best ratio, for another part's row to come first: two counts of one track differ."""

# A candidate of one dataset alone.

ALONE = 5.5
"""Its ratio there, from which it is counted in the others; noise seldom has more."""

TOGETHER = 6.5
"""The ratio that it then needs in all of them."""

CONFIRMED = (0.25, 1.5, 3.5)
"""The others must show that share of what they should see, but a ratio within these limits."""

# The second stage.

PROMISING = 4.0
"""The ratio that leads to the next round; noise has it one time in eight."""

CLEAR = 7.0
"""One that noise seldom reaches, so that the track is worth placing with care."""

UNVETOED_SHARE = 0.1
"""Of the candidates kept, for the search without vetoes: only a loud signal vetoes itself."""
