"""From a band's data and first-level candidates to ranked and verified rows.

The search and the limits both go through `select`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from fhough.arrays import Array
from fhough.config.schema import Config
from fhough.ranking.in_coincidence import rank_in_coincidence
from fhough.ranking.in_phase import measured_in_phase, rank_in_phase
from fhough.ranking.ranker import Pass
from fhough.ranking.rivals import Rivals
from fhough.records.results import Result
from fhough.statistics.interface import BandData, Statistic
from fhough.statistics.network_power import NetworkPower


def select(
    datasets: Sequence[BandData],
    statistics: Sequence[Statistic],
    candidates: Sequence[Array],
    config: Config,
    rivals: Rivals,
    before: Sequence[Result] = (),
    counts: Counter[str] | None = None,
) -> Iterator[Result]:
    """The rows of a band, or of a part of one whose other parts have given the rows `before`.

    Each Hough transform has its statistic and its candidates. Those that were found without the
    automatic vetoes are ranked apart, so that lines cannot crowd out the others. `counts` gains
    what the ranking went through, by the names of the columns of `Band`.
    """
    passes = [Pass(datasets, statistics, candidates, config, rivals, False, before)]
    if any(each["second_search"].any() for each in candidates):
        unvetoed = [each.unvetoed for each in statistics]
        passes.append(Pass(datasets, unvetoed, candidates, config, rivals, True, before))
    rank = rank_in_phase if isinstance(statistics[0], NetworkPower) else rank_in_coincidence
    return rank(passes, Counter() if counts is None else counts)


def measured(rows: Sequence[Result], statistics: Sequence[Statistic]) -> list[Result]:
    """The rows with the scores of their own tracks, in all cells.

    The second stage and the follow-up move a track, and the ranking strikes out cells. What they
    counted on the way belongs to other tracks, or to part of the data.
    """
    first = statistics[0]
    return measured_in_phase(rows, first) if isinstance(first, NetworkPower) else list(rows)
