"""Which changes fail a nightly run, and how its reports describe them."""

import math
import re
from xml.etree import ElementTree

import pytest
from nightly_support import crash, night, record

from ftlverify.reports.nightly.digest import find_episodes, summary_text
from ftlverify.reports.nightly.publish import junit, publish
from ftlverify.reports.nightly.records import Track
from ftlverify.reports.nightly.trends import TRENDS, trend_figure, trend_table

OTHER, ELSEWHERE = record(study="b"), record(case="fan")
FAILING = {"bounds": "pass", "tv": "fail"}


def statuses(root, *records):
    return [night(root, one).exit_status for one in records]


def episode_spans(last):
    found = find_episodes(last.history.entries)
    return [(e.first.number, e.ending, e.end and e.end.number) for e in found]


def markdown(last):
    return summary_text(last, find_episodes(last.history.entries), markdown=True)


def junit_faults(last):
    root = ElementTree.fromstring(junit(last))
    return int(root.get("failures")) + int(root.get("errors"))


def with_levels(**levels):
    errors = {name[1:]: error for name, error in levels.items()}
    return record(values={"error": errors, "order": {"200": 0.8}})


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (record(1.021), "error at N = 200 rose from 1 to 1.021 (+2.1%)"),
        (with_levels(n100=2.1, n200=1.0), "error at N = 100 rose"),
        (record(math.nan), "error at N = 200 is NaN"),
        (record(math.inf), "error at N = 200 is inf"),
        (with_levels(n200=1.0), "error at N = 100 vanished"),
        (record(1.01, 0.779), "order up to N = 200 fell from 0.800 to 0.779, and the L¹ error at"),
        (record(1.01, -1e-9), "fell from 0.800 to 0.000"),
        (record(order=math.nan), "order up to N = 200 is NaN"),
        (record(order=-math.inf), "order up to N = 200 is -inf"),
        (record(values={"error": {"100": 2.0, "200": 1.0}}), "order up to N = 200 vanished"),
        (record(checks=FAILING), "tv fails: it broke"),
        (record(checks={"bounds": "pass", "tv": "skip"}), "tv is skipped"),
        (record(checks={"bounds": "pass"}), "tv vanished"),
        (record(study="renamed"), "jam-a: the study vanished"),
    ],
)
def test_a_regression_fails_every_night_and_names_the_first(tmp_path, changed, words):
    assert night(tmp_path, record(), OTHER).exit_status == 0
    assert night(tmp_path, changed, OTHER).exit_status == 1
    last = night(tmp_path, changed, OTHER)
    assert (last.exit_status, len(last.entry.findings), junit_faults(last)) == (1, 1, 1)
    assert words in markdown(last)
    assert f"First in run 2 ({last.history.entries[1].time[:10]}, commit c2)" in markdown(last)


def test_a_vanished_case_is_reported_once(tmp_path):
    night(tmp_path, record(), OTHER, ELSEWHERE)
    last = night(tmp_path, ELSEWHERE)
    assert [(f.case, f.text) for f in last.entry.findings] == [("jam", "the case vanished")]
    assert junit_faults(last) == 1


@pytest.mark.parametrize(
    "changed", [record(1.019, 0.781), record(0.5, 1.0), record(0.0, math.inf), record(seconds=1e4)]
)
def test_small_changes_improvements_and_times_pass(tmp_path, changed):
    night(tmp_path, record())
    last = night(tmp_path, changed)
    assert (last.exit_status, junit_faults(last)) == (0, 0)
    assert ("smaller" in markdown(last)) == (changed.finest("error") < 0.9)


def test_an_exact_scheme_may_show_round_off_and_no_more(tmp_path):
    runs = record(0.0, math.inf), record(1e-13, math.inf), record(1e-9, math.inf), record(1e-9, 5.0)
    assert statuses(tmp_path, *runs) == [0, 0, 1, 1]


@pytest.mark.parametrize("errors", [{"100": 1.0, "200": 0.9}, {"100": 2.0, "200": 1.0}])
def test_a_lower_order_is_no_regression_while_no_error_is_larger(tmp_path, errors):
    lower = record(values={"error": errors, "order": {"200": 0.15}})
    assert statuses(tmp_path, record(), lower) == [0, 0]


def test_a_gain_beside_a_loss_is_reported_but_not_recommended(tmp_path):
    night(tmp_path, record(), OTHER)
    text = markdown(night(tmp_path, record(0.5), record(1.5, study="b")))
    assert "fell in 1 study, by up to 50.0% (jam-a, N = 200)" in text
    assert "to hold later runs" not in text


def test_a_recovery_says_how_the_errors_changed_since_the_night_before(tmp_path):
    statuses(tmp_path, record(), record(1.25))
    assert "Since run 2, the L¹ error fell in 1 study, by up to 20.0%" in markdown(
        night(tmp_path, record())
    )
    assert "Since run 3, no error has changed by over 2%" in markdown(night(tmp_path, record()))
    assert "Since" not in markdown(night(tmp_path, crash()))


def test_the_trend_shows_the_size_that_the_finding_gives(tmp_path):
    def errors(coarse):
        return record(values={"error": {"200": 1.0}, "norm_error": {"100": coarse, "200": 1.0}})

    night(tmp_path, errors(4.0))
    night(tmp_path, errors(2.0), accept=True)
    last = night(tmp_path, errors(5.0))
    assert "(+150.0%)" in last.entry.findings[0].text
    table = trend_table(last.history.entries)
    assert list(table.query("quantity == 'norm_error'")["change"]) == [0, -50, 150]


def test_the_legend_names_the_studies_that_changed_most_and_each_error(tmp_path):
    kinds = {"error": "steps"}
    night(tmp_path, *(record(study=f"s{n}") for n in range(6)))
    last = night(tmp_path, *(record(1 + n, study=f"s{n}", error_kinds=kinds) for n in range(6)))
    entries = last.history.entries
    svg = trend_figure(trend_table(entries), TRENDS["growth"], entries, set()).decode()
    legend = re.findall("<!-- (.*) -->", svg.partition('id="legend')[2])
    others = "2 others, with no larger change"
    assert legend == [*(f"jam-s{n}" for n in (2, 3, 4, 5)), others, "L¹ error of the step function"]


def test_a_cause_is_told_once_and_each_check_is_still_a_finding(tmp_path):
    checks = {"bounds": "fail", "mass": "fail", "tv": "fail"}
    last = night(tmp_path, record(checks=checks, named={"bounds": "speed", "mass": "speed"}))
    assert [line for line in markdown(last).splitlines() if line.lstrip().startswith("-")] == [
        "- jam-a: bounds fails: it broke",
        "  - For the same reason: mass",
        "- jam-a: tv fails: it broke",
    ]
    assert junit_faults(last) == 3


def test_slow_drift_shows(tmp_path):
    assert statuses(tmp_path, *(record(1.01**n) for n in range(4))) == [0, 0, 1, 1]


def test_drift_shows_in_a_case_added_after_the_baseline(tmp_path):
    night(tmp_path, ELSEWHERE)
    nights = [night(tmp_path, ELSEWHERE, record(1.01**n)) for n in range(3)]
    assert [one.exit_status for one in nights] == [0, 0, 1]


def test_a_result_is_required_once_it_has_been_measured(tmp_path):
    unjudged = record(order=math.nan, checks={"bounds": "pass", "tv": "skip"})
    assert statuses(tmp_path, unjudged, unjudged, record()) == [0, 0, 0]
    assert {f.subject for f in night(tmp_path, unjudged).entry.findings} == {"tv", "order"}


def test_an_episode_that_recovered_stays_visible(tmp_path):
    assert statuses(tmp_path, *map(record, (1.0, 1.0, 1.16, 1.16))) == [0, 0, 1, 1]
    last = night(tmp_path, record())
    assert (last.exit_status, episode_spans(last)) == (0, [(3, "recovered", 5)])
    assert "first in run 3" in markdown(last)
    publish(last, find_episodes(last.history.entries))
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "+16.0%" in page
    assert "recovered in run 5" in page


def test_a_crash_does_not_end_an_episode(tmp_path):
    statuses(tmp_path, record(), record(1.16), crash())
    assert episode_spans(night(tmp_path, record(1.16))) == [(2, "", None), (3, "recovered", 4)]


def test_a_failing_check_is_never_an_accepted_state(tmp_path):
    broken = record(9.0, checks=FAILING)
    assert statuses(tmp_path, broken, broken) == [1, 1]
    refused = night(tmp_path, broken, accept=True)
    assert (refused.exit_status, refused.entry.accepted) == (1, False)
    skipped = record(checks={"bounds": "pass", "tv": "skip"})
    assert statuses(tmp_path, skipped, ELSEWHERE) == [1, 1]  # neither is a remedy
    assert statuses(tmp_path, record(), record(1.1)) == [1, 1]  # the case "fan" is now required
    assert night(tmp_path, record(), ELSEWHERE).exit_status == 0
    assert night(tmp_path, record(1.1), ELSEWHERE).exit_status == 1  # 9.0 never became the baseline


def test_a_crashed_first_run_does_not_require_checks_that_never_apply(tmp_path):
    assert statuses(tmp_path, crash(), record(checks={"bounds": "pass", "tv": "skip"})) == [1, 0]


@pytest.mark.parametrize("empty", [record(checks={"tv": "skip"}, values={}), record(math.nan)])
def test_skips_alone_or_a_nan_fail_even_the_first_run(tmp_path, empty):
    last = night(tmp_path, empty, accept=True)
    assert (last.exit_status, junit_faults(last)) == (1, 1)


def test_accepting_moves_the_baseline_and_says_what_it_accepted(tmp_path):
    night(tmp_path, record(), ELSEWHERE)
    night(tmp_path, record(1.16))
    accepted = night(tmp_path, record(1.16), accept=True)
    assert (accepted.exit_status, junit_faults(accepted)) == (0, 0)
    assert episode_spans(accepted) == [(2, "accepted", 3)] * 2
    assert "+16.0%" in markdown(accepted)
    assert statuses(tmp_path, record(1.16), record(1.2)) == [0, 1]


def test_a_changed_problem_starts_a_series_and_the_old_one_stays(tmp_path):
    statuses(tmp_path, record(problem="old_one"), record(1.16, problem="old_one"))
    last = night(tmp_path, record(5.0, problem="new_one"))
    assert (last.exit_status, episode_spans(last)) == (0, [(2, "problem changed", 3)])
    assert "new series: jam" in markdown(last)
    publish(last, [])
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("old_one", "1 to 2, ended", "new_one"))
    assert statuses(tmp_path, record(5.5, problem="new_one"), record(1.16, problem="old_one")) == [
        1,
        1,
    ]


def test_tracks_are_not_compared_with_each_other(tmp_path):
    schemes = "", "a.py:run", "A.py:run", "a.py:other"
    tracks = [Track(d, s, own) for d in ("quick", "deep") for s in schemes for own in (False, True)]
    for _ in range(2):
        for n, track in enumerate(tracks):
            last = night(tmp_path, record(2.0**n), record(case=f"only{n}"), track=track)
            assert last.exit_status == 0
    assert (last.entry.number, len(last.history.others)) == (2, len(tracks) - 1)


def test_a_name_stays_text(tmp_path):
    name = "<b>&_% [x](y) $^$ ../\x01"
    night(tmp_path, record(case=name))
    last = night(tmp_path, record(2.0, case=name))
    publish(last, find_episodes(last.history.entries))
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;&amp;_%" in page
    assert "<b>&_" not in page
    assert r"\<b\>\&\_% \[x\](y)" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert suite.get("name") == name.replace("\x01", "?") + "-a"


def test_the_summary_stays_short_when_everything_breaks(tmp_path):
    last = night(tmp_path, *(crash(case=f"case{n}") for n in range(200)))
    assert len(markdown(last).splitlines()) < 20
    assert "390 more" in markdown(last)


def test_a_cause_that_appears_beside_a_pass_is_a_regression(tmp_path):
    clean, shifted = record(causes={}), record(causes={"shift": "by 0.5 h"})
    assert statuses(tmp_path, clean, shifted) == [0, 1]
    assert "a new mistake was found, shift: by 0.5 h" in markdown(night(tmp_path, shifted))
    assert "1 regression" in markdown(night(tmp_path, shifted))
    assert night(tmp_path, shifted, accept=True).exit_status == 0
    assert statuses(tmp_path, shifted, clean, record(causes={"speed": ""})) == [0, 0, 1]


def test_a_baseline_that_looked_for_no_causes_takes_those_that_are_first_seen(tmp_path):
    assert statuses(tmp_path, record(causes=None)) == [0]
    last = night(tmp_path, record(causes={"shift": ""}, named={"tv": "shift"}))
    assert last.exit_status == 0
    assert "in spite of the mistake: shift." in markdown(last)
    assert statuses(tmp_path, record(causes={"shift": "", "speed": ""})) == [1]


def test_the_convergence_table_is_compared_on_the_levels_that_both_runs_have(tmp_path):
    errors = {"40": 1e-4, "80": 1e-6}, {"80": 1e-6, "160": 1e-8}, {"80": 2e-6}, {}
    runs = [record(values={"norm_error": levels}) for levels in errors]
    assert statuses(tmp_path, record(values={}), *runs) == [0, 0, 0, 1, 1]


def test_an_undecided_run_neither_passes_nor_fails(tmp_path):
    checks = {"bounds": "pass", "convergence": "skip", "declared_order": "skip"}
    skips = {"convergence": "undecided", "declared_order": "not applicable"}
    last = night(tmp_path, record(checks=checks, skips=skips), accept=True)
    assert (last.exit_status, last.verdict, junit_faults(last)) == (1, "not verified", 1)
    assert "Checks: 1 passed, 0 failed, 1 undecided, in 1 study." in markdown(last)
    assert b"declared_order" not in junit(last)


@pytest.mark.parametrize("has_baseline", [False, True])
def test_the_reason_of_undecided_checks_is_given_once_and_accept_is_not_offered(
    tmp_path, has_baseline
):
    names = "convergence", "bounds"
    if has_baseline:
        night(tmp_path, record(checks=dict.fromkeys(names, "pass")))
    undecided = record(
        checks=dict.fromkeys(names, "skip"),
        skips=dict.fromkeys(names, "undecided"),
        reasons=dict.fromkeys(names, "line 7 is no number"),
    )
    text = markdown(night(tmp_path, undecided))
    assert text.count("line 7 is no number") == 1
    assert "--accept" not in text
