"""Whatever happened at run time in a history, a restart is the same field or is not taken."""

import numpy as np
import pytest

import resopt
from resopt.problem.restart_risks import differing_well
from resopt.schedule_files.schedules import schedule_table
from tests.support.helpers import control_entry, record_of, write_deck
from tests.support.history_decks import LAYERED_CONFIG
from tests.support.layered_field import action, injecting, keyword, layered, producing, well

STEPPING = 0.01
"""Of the turnover. A restart takes other time steps."""
WIDE_RANGES = control_entry("P*", "liquid_rate", "min = 20\nmax = 90") + control_entry(
    "I1", "water_rate", "min = 40\nmax = 180"
)
"""The deck's own rates are near the low ends, where no lost limit would bind."""
HARMLESS = ("nothing", "an action that waits", "a multiplier")


def happenings(rng):
    cap, watched = rng.integers(62, 75), "FOPT > 1000"
    group_limit = keyword("GCONPROD", f"G LRAT 3* {cap} RATE")
    return {
        "nothing": "",
        "an action that waits": action("FOPT > 1e9", group_limit),
        "a multiplier": keyword("WPIMULT", f"P2 {rng.uniform(0.3, 0.9):.2f}"),
        "a group's limit": action(watched, group_limit),
        "a well's choke": action(watched, keyword("WPIMULT", "P2 0.02")),
        "a productivity index": keyword("WELPI", f"P2 {rng.uniform(0.6, 0.9):.2f}"),
        "a counter": keyword("UDQ", "ASSIGN FUSTEPS 0", "DEFINE FUSTEPS FUSTEPS + 1")
        + action("FUSTEPS > 40", group_limit),
        "a shut well": producing("P3", 5) + keyword("WECON", "P3 6") + keyword("WTEST", "P3 500 E"),
    }


@pytest.mark.parametrize("seed", range(8))
def test_restarted_and_whole_forecasts_agree_under_random_targets(tmp_path, seed):
    rng = np.random.default_rng(seed)
    name, happening = list(happenings(rng).items())[seed]
    earlier = rng.integers(2, 20)
    schedule = well("I1", 1, 1) + well("P1", 5, 1) + well("P2", 5, 5) + well("P3", 1, 5)
    schedule += keyword("WCONHIST", "P1 OPEN LRAT 10 0 0", "P2 OPEN LRAT 10 0 0")
    schedule += keyword("WCONINJH", "I1 WATER OPEN 21") + f"TSTEP\n {earlier}*20 /\n{happening}"
    schedule += f"TSTEP\n {45 - earlier}*20 /\n{injecting()}{producing('P1')}{producing('P2')}"
    deck = layered(tmp_path, schedule + "TSTEP\n 12*30 /\n")
    ranges = WIDE_RANGES.replace('"P*"', '["P1", "P2"]')
    write_deck(tmp_path, deck.read_text(), LAYERED_CONFIG + ranges)
    said = []
    options = {"algorithm": "de", "budget": 8, "fast_model": False, "report": False, "seed": seed}
    record = record_of(resopt.optimize(deck, on_message=said.append, **options).folder)
    restarted = [each for each in record.searched[1:] if each.takes_shortcuts]
    assert restarted or name not in HARMLESS
    assert restarted or "Every schedule is simulated on the whole deck" in " ".join(said)
    for each in restarted[-2:]:
        targets = record.setup.space.targets(each.point)
        table = schedule_table(targets, record.setup.valuation.units, False)
        whole = resopt.evaluate(deck, schedule=table).npv
        assert each.npv == pytest.approx(whole, abs=STEPPING * record.turnover), name


@pytest.mark.quick
def test_a_well_at_another_pressure_fails_the_check_although_its_volumes_agree():
    days = np.arange(0, 101.0, 10)
    whole = {"DAYS": days, "WOPT:P1": 5 * days, "WBHP:P1": np.full(11, 150.0)}
    assert differing_well(whole, whole | {"WBHP:P1": np.full(11, 150.5)}, 50) is None
    assert differing_well(whole, whole | {"WBHP:P1": np.full(11, 160.0)}, 50) == "P1"
