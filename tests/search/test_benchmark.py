"""The search's benchmark runs, and scores as its page says."""

import pytest

from tests.search_benchmark.scores import LONG, shares_of
from tests.search_benchmark.searches import Search, long_searches, outcome_of, scored_searches


def test_four_limits_on_round_rates_are_met_in_twenty_runs(tmp_path):
    outcome = outcome_of(Search("constraints", 3, 20), tmp_path)
    assert outcome["baseline"] is None
    assert outcome["plan"] > 120e6


@pytest.mark.quick
def test_a_share_is_of_the_best_gain_over_the_best_baseline_in_any_record():
    def record(searches, *outcomes):
        pairs = zip(searches, outcomes, strict=True)
        return {s.name: {"baseline": baseline, "plan": plan} for s, (baseline, plan) in pairs}

    scored = record(scored_searches("live_oil", 1), (None, None), (90, 115), (100, 140))
    long = record(long_searches("live_oil", 1), (95, 150), (80, 145))
    assert not list(shares_of("live_oil", 1, {"new": scored}))
    rows = shares_of("live_oil", 1, {"new": scored, LONG: long})
    assert {row["runs"]: row["share"] for row in rows} == {5: 0, 10: 0.3, 30: 0.8}
