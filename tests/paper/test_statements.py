"""What the paper, the report and the terminal say, against made-up findings."""

import re
from dataclasses import replace

import pytest

from fhough.paper.methods import paragraph
from fhough.paper.tables import injections, outliers
from fhough.records.bands import Band, Limit
from fhough.report.page import render
from fhough.report.text import followup_text, result_text
from fhough.scripts import report
from fhough.scripts.dispatch import run_job

from support.findings import made_up
from support.workflow import SMALL, changed, jobs_for


@pytest.fixture(scope="module")
def made():
    return made_up(4)


def findings_of(made, rows=(), limits=(), **changes):
    """Of a small search whose rows are the made-up survivor with some changes."""
    config = changed(SMALL, **{"search__statistic": "coherent", "signals": None} | changes)
    plan, survivor = jobs_for(config).plan, made[0].table[0]
    edges = [band for span in plan.spans for band in plan.bands(span)]
    bands = [Band(band_low=low, band_high=high, status="searched") for low, high in edges]
    table = [replace(survivor, **each) for each in rows]
    return replace(made[0], plan=plan, table=table, bands=bands, limits=limits)


def words(findings):
    return " ".join(paragraph(findings).split())


def page(made, findings):
    return " ".join(render(findings, lambda row: made[1], {}).split())


def test_bands_have_their_own_width(made):
    assert "in 2 bands of $0.15$~Hz" in words(findings_of(made))
    assert "in 3 bands of $0.15$ to $1$~Hz" in words(
        findings_of(made, search__frequency=[47.85, 49.5])
    )


def test_a_coherence_time_that_returns_is_listed_again(made):
    lengths = {128: 1024, 512: 512, 1024: 1024}
    changes = {"search__statistic": "peaks", "search__t_fft": lengths}
    said = words(findings_of(made, search__frequency=[127, 513], **changes))
    assert "$1024$~s up to $128$~Hz, $512$~s up to $512$~Hz and $1024$~s up to $513$~Hz" in said


def test_a_row_with_a_low_p_value_is_not_said_to_have_passed_that_test(made):
    said = words(findings_of(made, [{"time_p": 4e-6}, {"time_p": 0.3}]))
    assert "passed the tests" not in said
    assert "A lower $p$-value is listed for 1 of them" in said
    assert "A lower" not in words(findings_of(made, [{"time_p": 0.3}]))


def test_side_lobes_and_waiting_rows_have_passed_verification(made):
    vetoes = ("side lobe of the source at 48 Hz", "not followed up", "amplitudes disagree")
    rows = zip(("vetoed", "waiting", "vetoed"), vetoes, strict=True)
    findings = findings_of(made, [{"status": s, "veto": v, "history": ()} for s, v in rows])
    assert findings.funnel["Passed verification"] == 2
    assert "left 1 neither followed up nor rejected" in words(findings)


def test_only_the_stages_that_ran_are_named(made):
    """A short run has no second stage, and one detector no phase to add in."""
    short = {"coherent_cr": 6.0, "deep_cr": 6.0, "deep_coherence": 1024.0, "t_fft": 1024.0}
    said = words(findings_of(made, [short], datasets__L1=None))
    assert not re.search("second stage|in phase", said)
    said = words(findings_of(made, [short | {"deep_coherence": 4096.0}, {"coherent_cr": 20.0}]))
    assert "added in phase" in said
    assert "1 had been loud enough to skip the second stage" in said


def test_simulated_signals_lifted_vetoes_and_a_fractional_epoch_are_told(made):
    changes = {"vetoes__lift": [[48, 48.1]], "search__ref_time": 1238166018.5}
    said = words(findings_of(made, signals=SMALL["signals"], **changes))
    assert "added 1 simulated signal " in said
    assert "except from $48$ to $48.1$~Hz" in said
    assert "GPS time 1238166018.5" in said


@pytest.mark.system
def test_the_lowest_limit_is_called_so_only_if_it_is(made):
    common = {"status": "limit", "confidence": 0.975, "depth": 50.0, "h0_predicted": 1e-25}
    limits = [
        Limit(band_low=47.85, band_high=48, h0=1e-25, survivors=1, **common),
        Limit(band_low=48, band_high=48.15, h0=2e-25, survivors=0, **common),
    ]
    findings = findings_of(made, limits=limits)
    assert "The lowest in a band without a survivor is $h_0 =$ $2.00" in words(findings)
    assert "best 97.5% upper limit in a band without a survivor" in page(made, findings)
    assert "The lowest is" in words(findings_of(made, limits=limits[1:]))


def test_a_ratio_has_one_name_and_value_everywhere(made):
    findings = findings_of(made, [{"cr": 4.0, "coherent_cr": 7.1, "deep_cr": 9.8}])
    head, line = (
        re.split("  +", each)
        for each in result_text(findings.plan, findings.table, []).split("\n")[2:4]
    )
    shown = dict(zip(head, line, strict=True))
    assert [shown.get(name) for name in ("CR", "coherent CR", "deep CR")] == ["4.0", "7.1", "9.8"]
    html = page(made, findings)
    assert "econd spin-down" not in html
    cells = re.findall(r'<td data-value="[^"]*">([^<]*)', html)
    shown = dict(zip(re.findall("<button>(.*?)</button>", html), cells, strict=False))
    assert [shown[name] for name in ("CR", "Coherent CR", "Deep CR")] == ["4.0", "7.1", "9.8"]


def test_the_outliers_show_what_ranked_them(made):
    ranked = {"search__statistic": "peaks"}
    assert (
        "$0.0043$" in outliers(findings_of(made, [{"rank_product": 0.0043}], **ranked)).as_latex()
    )
    latex = outliers(findings_of(made, [{"deep_cr": 31.2, "search_cr": 12.3}])).as_latex()
    assert "& $31.2$ & $12.3$ &" in latex


def test_only_what_a_search_filled_is_shown(made):
    findings = findings_of(made, [{"coherent_cr": 20.0, "search_cr": 21.0}])
    findings = replace(findings, bands=[replace(findings.bands[0], kept=0), findings.bands[1]])
    assert list(findings.funnel)[:3] == ["Candidates", "Kept for the second stage", "Ranked"]
    latex = outliers(findings).as_latex()
    assert "& Coherent & Ranked by &" in latex
    assert not re.search("deep|product", latex, re.IGNORECASE)


@pytest.mark.system
def test_a_higher_spindown_is_shown_where_it_was_searched(made):
    row = {"spindown2": 2.5e-20, "spindown2_error": 1.2e-21}
    findings = findings_of(made, [row], search__second_spindown=[0, 4e-20])
    said = words(findings) + outliers(findings).as_latex() + page(made, findings)
    assert r"and second spin-downs from $0$ to $4.00\times10^{-20}$~Hz/s$^2$, at" in said
    assert r"& $\ddot f$ (Hz/s$^2$) &" in said
    assert r"& $2.50(12)\times10^{-20}$ &" in said
    assert "second spin-down 0 to 4e-20 Hz/s²," in said
    assert "Second spin-down (Hz/s²)</th><td>2.50e-20 ± 1.2e-21<" in said
    plain = findings_of(made, [{}])
    assert not re.search("second spin-down|ddot", words(plain) + outliers(plain).as_latex())


def test_an_injections_frequency_error_is_not_said_to_be_in_steps_of_the_grid(made):
    assert "units of the inverse coherence time" in injections(findings_of(made), []).caption


@pytest.mark.system
def test_a_value_has_the_digits_that_its_error_asks_for(made):
    exact = {"frequency": 48.50000000012345, "spindown": -1.234567891e-9}
    findings = findings_of(made, [exact | {"frequency_error": 2e-11, "spindown_error": 3e-17}])
    for text in (page(made, findings), followup_text(findings.table[0])):
        assert "48.500000000123 " in text
        assert "-1.234567891e-09 " in text


@pytest.mark.system
def test_times_and_vetoes_are_those_of_this_search(tmp_path, monkeypatch):
    """An earlier search has left its times, and two spans see one line."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lines.txt").write_text("47.999 48.001\n")
    search = {"statistic": "peaks", "sky": {"ra": 1, "dec": 0.5, "radius": 0}}
    config = changed(SMALL, signals=None, datasets__L1=None, datasets__H1__lines="lines.txt")
    jobs = jobs_for(changed(config, search=SMALL["search"] | search, followup__per_band=0))
    for name, seconds in (("peakmap/H1/47.85-48", 1800), ("peakmap/H1/20-21", 7200)):
        (path := tmp_path / f"out/benchmarks/{name}.tsv").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"s\tcpu_time\n{seconds}\t1\n")
    monkeypatch.setattr(report, "write_paper", lambda _, found, *rest: said.append(words(found)))
    said = []
    for job in jobs.every():
        run_job(jobs, job)
    html = (tmp_path / "out/report.html").read_text()
    assert (tmp_path / "out/vetoes.csv").read_text().count("known_line") == 1
    assert re.search(r"(\d+) . known line", html)[1] == "1"
    assert "$0.500$ hours of wall time" in said[0]
    assert "CPU time" not in html
