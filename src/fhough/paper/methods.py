"""The paragraph that says how this search was done."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence

from fhough.inputs.text import counted
from fhough.paper.latex import exact, number, text, unit
from fhough.physics.constants import DAY
from fhough.physics.timescales import utc_date
from fhough.plan.model import Plan
from fhough.records.bands import NOT_SEARCHED
from fhough.records.results import BOUND, Result
from fhough.report.findings import ACKNOWLEDGEMENT, Findings, extent, loudest_of_none, versions

_FORMATS = {
    "sft": "SFTs",
    "strain": "strain",
    "gwosc": "strain",
    "sfdb": "stored FFTs",
    "sfdb09": "SFDB files",
    "simulated": "simulated data",
}
_VETOES = {
    "persistence": "persistent lines",
    "no_doppler_hough": "lines in a Hough map without Doppler correction",
    "wandering_lines": "wandering lines",
}


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _hertz(pair: tuple[float, float]) -> str:
    return f"{exact(pair[0])} to {exact(pair[1])}~Hz"


def _space(plan: Plan) -> Iterator[str]:
    search = plan.config.search
    grid, where = search.grid(search.frequency), "the whole sky"
    if sky := search.sky:
        where = f"$\\alpha = {sky.ra:.6f}$ and $\\delta = {sky.dec:.6f}$~rad"
        where = (
            f"the position {where}"
            if search.directed
            else f"the sky within {number(sky.radius)}~rad of {where}"
        )
    where = f"{text(plan.target.name)}, at {where}," if plan.target else where
    yield (
        f"We searched {where} for continuous gravitational waves with the FrequencyHough "
        f"method~\\cite{{Astone2014}}, from {_hertz(search.frequency)}."
    )
    (_, first), *higher = (
        (axis.words, f"from {number(low)} to {number(high)}~{unit(axis)}")
        for axis, (low, high) in grid.ranges.items()
    )
    ranges = [f"Spin-downs ran {first}", *(f"{words}s {ends}" for words, ends in higher)]
    yield f"{_listed(ranges)}, at GPS time {plan.ref_time:.15g}."
    if plan.narrower:
        yield "That range was searched in parts, each of which selected its own candidates."
    if search.spindown is None and search.age:
        yield f"Each band had the part of that which suits a star of {exact(search.age)} years."
    yield "Our templates were those of steady, isolated stars; others had to be loud to be found."


def _data(findings: Findings) -> Iterator[str]:
    plan = findings.plan
    described = [
        f"{extent(findings.cleaning[name].live, lambda live: number(live / DAY))} days of "
        f"{_FORMATS[data.settings.format]} "
        + ("" if name == data.detector else f"({text(name)}) ")
        + f"of {data.detector} between {' and '.join(map(utc_date, data.interval))}"
        for name, data in plan.datasets.items()
    ]
    yield f"We used {_listed(described)}."
    yield (
        "We weighed each moment by the inverse of its noise power, in sub-bands of a few hertz. "
        "The live times above count each moment by its weight."
    )
    if dead := max((share for band in findings.bands for share in band.dead.values()), default=0):
        yield f"They exclude dead time, at most {number(100 * dead)}\\% of a dataset in a band."
    if plan.signals:
        yield f"We added {counted(len(plan.signals), 'simulated signal')} to the simulated data."
    blocks = zip(*filter(None, (each.glitches for each in findings.cleaning.values())), strict=True)
    if any(counts := list(map(sum, blocks))):
        yield (
            f"We subtracted {extent(counts, '{:,}'.format)} glitches from the strain"
            + " in each block of frequencies" * (len(counts) > 1)
            + "."
        )


def _vetoes(plan: Plan) -> Iterator[str]:
    vetoes = plan.config.vetoes
    listed = ["known lines"] * (vetoes.known_lines and any(d.lines for d in plan.datasets.values()))
    listed += ["hardware injections"] * (vetoes.injections and bool(plan.injections))
    automatic = [words for key, words in _VETOES.items() if getattr(vetoes, key)]
    if listed or automatic:
        lifted = list(map(_hertz, vetoes.lift))
        yield f"We vetoed {_listed(listed + automatic)}" + (
            f", except from {_listed(lifted)}." if lifted else "."
        )
    if automatic and vetoes.second_search:
        yield (
            "A signal can look like a line, so wherever lines found in the data could have hidden "
            "one, we searched again without their vetoes."
        )


def _transform(findings: Findings) -> Iterator[str]:
    plan, search = findings.plan, findings.plan.config.search
    tops = [
        (length, max(high for _, high in spans))
        for length, spans in itertools.groupby(plan.spans, lambda s: plan.block_of(s).coherence)
    ]
    times = [f"{exact(t)}~s" + f" up to {exact(top)}~Hz" * (len(tops) > 1) for t, top in tops]
    yield f"The coherence time was {_listed(times)}."
    threshold = exact(search.peak_threshold)
    several = len({data.detector for data in plan.datasets.values()}) > 1
    widths = extent((round(b.band_high - b.band_low, 6) for b in findings.bands), exact)
    yield {
        "peaks": f"The transform summed each dataset's peaks above {threshold} times the noise",
        "power": "The transform summed each dataset's clipped, equalised power",
        "coherent": "The transform summed the clipped, equalised power"
        + " of the detectors, added in phase" * several,
    }[search.statistic] + (
        f", in {counted(len(findings.bands), 'band')} of {widths}~Hz, with over-resolution "
        f"factors $K_f = {search.k_f}$ and $K_\\mathrm{{sky}} = {search.k_sky:g}$."
    )


def _ranking(findings: Findings) -> Iterator[str]:
    plan, table = findings.plan, findings.table
    settings, means, skipped = plan.config.coincidence, [], 0
    if plan.config.search.statistic != "coherent":
        several = len(plan.datasets) > 1
        means = ["clustering"]
        means += [f"coincidences within {exact(settings.distance)} grid steps"] * several
    elif any((row.deep_coherence or 0) > row.t_fft for row in table):
        means = ["a second stage at a longer coherence"]
        skipped = sum(row.deep_cr is None for row in table)
    means.append(f"a ranking in intervals of {exact(settings.rank_width)}~Hz")
    yield (
        f"Of {findings.funnel['Candidates']:,} candidates, {_listed(means)} left "
        f"{counted(len(table), 'distinct track')}."
    )
    if skipped:
        yield f"Of these, {skipped:,} had been loud enough to skip the second stage."
    if len(plan.datasets) > 1 and (lone := sum(row.n_datasets == 1 for row in table)):
        yield f"Of these, {lone:,} had been loud in one dataset, without a coincidence."


def _verdicts(findings: Findings) -> Iterator[str]:
    config, counts = findings.plan.config, findings.funnel
    level = config.verification.p_value
    most = max(config.followup.rows_in((band.band_low, band.band_high)) for band in findings.bands)
    yield f"Verification at a $p$-value of {exact(level)} let {len(findings.verified):,} go on."
    if low := sum(row.least_p < level for row in findings.verified):
        yield (
            f"A lower $p$-value is listed for {low:,} of them: a loud track may be uneven in time, "
            "and one that the follow-up moves is tested again without a veto."
        )
    yield (
        f"We followed up {counts['Followed up']:,} with rising coherence times: all that were far "
        f"beyond noise, and up to {most} others in a band. Of these, "
        f"{counts['Survived'] or 'none'} survived."
    )
    if labelled := sum(bool(row.injection) for row in findings.survivors):
        yield f"Hardware injections account for {labelled} of them."
    if outside := sum(bool(row.outside) for row in findings.survivors):
        yield f"The follow-up placed {outside} of the survivors outside the ranges searched."
    if waiting := findings.n_waiting:
        yield f"That left {waiting:,} neither followed up nor rejected."
    if lacking := sum(band.status == NOT_SEARCHED for band in findings.bands):
        yield f"\\textbf{{This search is incomplete: it lacks {lacking:,} of its bands.}}"


def _chance(row: Result) -> str:
    return "at most " * (row.false_alarm_kind == BOUND) + number(row.false_alarm, 2)


def _significance(findings: Findings) -> Iterator[str]:
    if not (background := findings.background):
        yield "We measured no background."
        return
    yield (
        f"To measure false alarms, we searched {counted(background.bands, 'band')} again in the "
        "same way, without any survivor's track, and with the detectors mirrored in a meridian, so "
        "that no star fits. We ranked the tracks that were not vetoed as artefacts by their "
        "significance after the trials, with each loud stretch of data counted as noisy."
    )
    if row := loudest_of_none(findings.table):
        yield (
            f"The loudest in the real search, at {row.frequency:.4f}~Hz, has a false-alarm "
            f"probability of {_chance(row)}."
        )
    if rated := sorted(findings.survivors, key=lambda row: row.false_alarm or 1):
        chances = " to ".join(dict.fromkeys(map(_chance, (rated[0], rated[-1]))))
        yield f"A survivor's false-alarm probability, for the whole search, is {chances}."
    yield (
        f"Any that is under {number(-math.expm1(-background.scale), 2)} is extrapolated beyond the "
        "background's loudest track, with a tail no steeper than in Gaussian noise."
    )


def _limits(findings: Findings) -> Iterator[str]:
    settings, limits, best = findings.plan.config.limits, findings.bounded, findings.best_limit
    if not best:
        yield "No band has an upper limit."
        return
    lost = sum(row.lost_in_followup or 0 for row in limits)
    followed = sum(row.followed_up or 0 for row in limits)
    yield (
        f"We set {100 * settings.confidence:g}\\% upper limits for sources of isotropic "
        f"orientation, spread evenly over the space searched, in "
        f"{len(limits):,} of {counted(len(findings.limits), 'band')}, from {settings.injections:,} "
        f"simulated signals in each. The limits include the loss in the follow-up, which "
        f"rejected {lost or 'none'} of a sample of {followed:,}."
    )
    band = _hertz((best.band_low, best.band_high))
    yield (
        "The lowest "
        + "in a band without a survivor " * findings.lower_limits
        + f"is $h_0 =$ {number(best.h0)} at {band}, "
        f"a depth of {number(best.depth)}~Hz$^{{-1/2}}$"
        + ", where a candidate survived that it does not bound" * bool(best.survivors)
        + "."
    )
    share = settings.calibration_error
    size = f", which is {100 * share:g}\\% in amplitude" if share else ""
    yield f"They leave out the uncertainty of the detectors' calibration{size}."


def _software(findings: Findings) -> str:
    version = {name: text(value) for name, value in versions().items()}
    used = [
        f"fhough {version['fhough']}~\\cite{{fhough}}",
        f"Snakemake {version['snakemake']}~\\cite{{Molder2021}}",
    ]
    files = [file for data in findings.plan.datasets.values() for file in data.files]
    formats = {data.settings.format for data in findings.plan.datasets.values()}
    if "sft" in formats or any(file.path.endswith(".gwf") for file in files):
        used.append(f"LALSuite {version['lalsuite']}~\\cite{{LALSuite}}")
    hours = sum(findings.wall_seconds.values()) / 3600
    cost = f", and its jobs ran for {number(hours)} hours of wall time in all, on one core each"
    return f"The analysis used {_listed(used)}{cost if hours else ''}."


def paragraph(findings: Findings) -> str:
    """In LaTeX, with a sentence to a line. It cites the keys of references.bib."""
    sentences = [
        *_space(findings.plan),
        *_data(findings),
        *_vetoes(findings.plan),
        *_transform(findings),
        *_ranking(findings),
        *_verdicts(findings),
        *_significance(findings),
    ]
    sentences += _limits(findings) if findings.limits else ()
    lines = (
        textwrap.fill(each, 100, break_on_hyphens=False, break_long_words=False)
        for each in [*sentences, _software(findings), *[ACKNOWLEDGEMENT] * findings.plan.from_gwosc]
    )
    credit = "% Add the funders and citations at gwosc.org/acknowledgement.\n"
    return "\n".join(lines) + "\n" + credit * findings.plan.from_gwosc
