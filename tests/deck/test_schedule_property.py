"""Over generated schedules, opm's own Schedule says what a rewritten deck means."""

import tempfile
from bisect import bisect_right
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import resopt
from tests.support.helpers import controls_of, opm_schedule, rewritten, tiny_with, write_deck

PROPERTY_OF = {"liquid_rate": "liquid_rate", "oil_rate": "oil_rate", "bhp": "bhp_target"}
rate = st.sampled_from(["0", "12.5", "30", "4.5E1"])
limit = st.sampled_from(["1*", "0", "70"])
status = st.sampled_from(["OPEN", "OPEN", "'SHUT'", "STOP"])
producers = st.sampled_from(["P1", "'P2'", "'P*'", "'*LIST'"])


def record(keyword, pattern, *parts):
    return st.tuples(*parts).map(lambda values: f"{keyword}\n {pattern.format(*values)} /\n/\n")


keywords = st.one_of(
    record("WCONPROD", "{} {} LRAT {} 2* {} 1* 100", producers, status, limit, rate),
    record("WCONPROD", "{} {} ORAT {} 2* {}", producers, status, rate, limit),
    record("WCONPROD", "{} OPEN BHP 3* {} 1* 150", producers, limit),
    record(
        "WCONINJE", "{} WATER {} RATE {} {} 400", st.sampled_from(["I1", "P2"]), status, rate, limit
    ),
    record("WCONINJE", "I1 WATER OPEN BHP {} 1* 300", limit),
    record("WELTARG", "P1 {} {}", st.sampled_from(["LRAT", "ORAT"]), rate),
    record("WELTARG", "{} BHP 120", producers),
    record("WELTARG", "I1 WRAT {}", rate),
    record("WTMULT", "P1 {} 0.5", st.sampled_from(["BHP"])),
    record("WELOPEN", "{} {}", producers, status),
    record(
        "WLIST", "'*LIST' {} {}", st.sampled_from(["NEW", "ADD"]), st.sampled_from(["P1", "'P*'"])
    ),
    st.just(
        "WELSPECS\n P3 G 1 5 1* OIL /\n/\nCOMPDAT\n P3 2* 1 1 OPEN 2* 0.2 /\n/\n"
        "WCONPROD\n P3 OPEN LRAT 3* 8 /\n/\n"
    ),
)
stages = st.tuples(
    st.lists(keywords, max_size=3), st.booleans(), st.integers(1, 3), st.integers(1, 200)
)


@st.composite
def schedules(draw):
    text, today = "WLIST\n '*LIST' NEW P2 /\n/\n", date(2025, 1, 1)
    for records, by_date, count, days in draw(st.lists(stages, min_size=1, max_size=5)):
        dates = [today + timedelta(days * (k + 1)) for k in range(count)]
        today = dates[-1]
        listed = "".join(f" {day:%d %b %Y} /\n".upper() for day in dates)
        text += "".join(records) + (
            f"DATES\n{listed}/\n" if by_date else f"TSTEP\n {count}*{days} /\n"
        )
    return text


def controls_by_day(path):
    schedule = opm_schedule(path)
    days = [round((time - schedule.start) / timedelta(1)) for time in schedule.reportsteps]

    def state(well, step):
        read = (
            schedule.get_production_properties
            if well.isproducer()
            else schedule.get_injection_properties
        )
        return {"status": well.status(), **read(well.name, step)}

    steps = range(len(days) - 1)
    return days, [
        {well.name: state(well, step) for well in schedule.get_wells(step)} for step in steps
    ]


@settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(schedules(), st.sampled_from(["", "interval_days = 77"]), st.sampled_from([None, 0.5]))
def test_only_the_targets_change(schedule, intervals, fraction):
    """With no fraction the base values are written back, and nothing at all may change."""
    with tempfile.TemporaryDirectory() as folder:
        deck = write_deck(Path(folder), tiny_with(schedule), f"[schedule]\n{intervals}")
        try:
            read, controls = controls_of(deck)
        except resopt.InputError as error:
            assume("nothing to optimize" not in str(error))
            raise
        space = controls.space
        assert space.holds_base()
        targets = space.targets(None if fraction is None else [fraction] * space.dimension)
        own_days, own = controls_by_day(deck)
        new_days, new = controls_by_day(rewritten(deck, targets))
    assert set(own_days) <= set(new_days)
    assert own_days[-1] == new_days[-1]
    for day, wells in zip(new_days, new, strict=False):
        expected = {
            name: dict(state) for name, state in own[bisect_right(own_days, day) - 1].items()
        }
        for target in targets if fraction else ():
            if target.start_day <= day < target.end_day:
                expected[target.well][PROPERTY_OF.get(target.control, "surf_inj_rate")] = (
                    target.value
                )
        assert wells.keys() == expected.keys()
        for name, state in wells.items():
            if (
                "surf_inj_rate" in state
                and read.wells[name].state_on(day).limit("water_rate") is None
            ):
                # A record that defaults the rate lifts that limit, but opm keeps its last value.
                expected[name]["surf_inj_rate"] = state["surf_inj_rate"]
            if fraction and state["status"] != "OPEN":
                assert state["status"] == expected[name]["status"]
            else:
                assert state == pytest.approx(expected[name])
