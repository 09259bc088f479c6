"""What the search selects by, and what the fast transform may lose against the direct one.

A loss is a share of the critical ratio. That of a whole tile is `Statistic.tile_loss`.
"""

EXCLUDED_BINS, SEPARATION_BINS = 4, 8
"""About a sub-band's best candidate; and that a second-order one must keep from it (Sec. VIII)."""

STANDS_OUT = 7
"""Deviations by which a maximum must top the valleys on both its sides, to be selected whatever
else its sub-band holds. Noise does not reach that, nor do the ripples on a line's flanks."""

SELF_VETO_SHARE = 0.1
"""Of its time. A signal that loses less to automatic vetoes is found without lifting them."""

HOPEFUL = {1: 1.1, 2: 1.3}
"""Deviations below a winner of the first pass that the second looks, by the stride in slope. They
are for columns one bin apart; the noise between two columns grows as the root of their distance."""

ROW_ERROR, FOLDED_ROW_ERROR = 0.04, 0.052
"""Bins rms, from reading a leaf's or a stack's nearest row. Folded stacks have no leaves."""

FOLDED_TILE_LOSS, FACET_LOSSES = 0.01, (0.0, 0.004)
"""That of a folded tile with its facets; and the choices for a facet. At 0, each point is one."""

FOLD_LOSS = 0.002
"""From the change of phase within a fold."""

WIDEST_CELL = 0.7
"""Bins, of folded maps: wider ones would miss some of a signal."""
