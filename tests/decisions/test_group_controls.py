"""The variables of groups and of THP, and what is said when they cannot be had."""

import re

import pytest

import resopt
from resopt.domain.schedule import Target
from resopt.schedule_files.schedules import read_schedule
from resopt.single_runs.configuration import write_derived_configuration
from tests.support.field_controls import (
    GROUPED,
    ON_THP,
    tiny_under,
)
from tests.support.helpers import control_entry, controls_of, write_deck

pytestmark = pytest.mark.quick

GAS_TOO = "GCONINJE\n G GAS REIN 2* 0.5 /\n/\n"
ACTS_ON_GROUP = "ACTIONX\n A 1 /\n FOPT > 9 /\n/\nGCONPROD\n G LRAT 3* 9 RATE /\n/\nENDACTIO\n"


def bounds_of(variable):
    return variable.widest.low, variable.widest.high


def group_entry(groups, control, more=""):
    return control_entry(groups, control, more).replace("wells", "groups", 1)


def ranges(deck):
    return {(v.name, v.control): bounds_of(v) for v in controls_of(deck)[1].space.variables}


def test_a_well_is_choked_by_the_rate_that_its_group_is_on(tmp_path):
    keywords = "GCONPROD\n FIELD ORAT 20 3* RATE /\n/\nWCONPROD\n P1 OPEN GRUP 5* 100 /\n/\n"
    assert ("P1", "oil_rate") in ranges(write_deck(tmp_path, tiny_under(keywords)))


def test_a_thp_lies_between_the_decks_and_the_end_of_the_table(tmp_path):
    deck = write_deck(tmp_path, tiny_under(ON_THP), control_entry("P1", "THP"))
    assert ranges(deck) == {("P1", "thp"): (20, 110)}


def test_the_group_entries_that_init_offers_can_be_switched_on(tmp_path):
    deck = write_deck(tmp_path, tiny_under(GROUPED + GAS_TOO))
    config = write_derived_configuration(deck, None)
    commented = r"(?m)^# (?=\[\[controls|groups =|kind =|fluid =|control =)"
    config.write_text(re.sub(commented, "", config.read_text()))
    assert {slot: bounds for slot, bounds in ranges(deck).items() if " " in slot[0]} == {
        ("group G", "liquid_rate"): (0, 50),
        ("group G water injection", "voidage_fraction"): (0, 1),
        ("group G gas injection", "reinjection_fraction"): (0, 0.5),
    }


@pytest.mark.parametrize(
    ("keywords", "config", "message"),
    [
        (GROUPED, group_entry("g", "LRAT"), "groups: no group with a GCONPROD .*Did you mean 'G'"),
        ("", group_entry("G", "LRAT"), "groups: no group with a GCONPROD .*Add one"),
        (GROUPED, group_entry("G", "bhp"), "a group has no bhp"),
        (GROUPED, group_entry("G", "ORAT"), "no range for oil_rate; give min and max"),
        (GROUPED, group_entry("G", "LRAT", 'wells = "P1"'), "give either wells"),
        (GROUPED, group_entry("G", "VREP", "max = 110"), "Write 110% as 1.1"),
        (GROUPED, group_entry("G", "VREP", 'fluid = "gas"'), "none has a GCONINJE for gas"),
        (GROUPED, group_entry("G", "RESV", "max = 9"), 'Add kind = "producer" or "injector"'),
        (GROUPED + GAS_TOO, group_entry("G", "VREP", "max = 1"), 'Add fluid = "water" or "gas"'),
        (GROUPED + ACTS_ON_GROUP, group_entry("G", "LRAT"), "driven by ACTIONX"),
        ("GCONPROD\n G LRAT 3* 50 /\n/\n", group_entry("G", "ORAT", "max = 9"), "item 7"),
        (GROUPED, control_entry("I1", "VREP"), "Write groups in place of wells"),
        (GROUPED, control_entry("G", "LRAT"), 'wells: .*write groups = "G"'),
        ("", control_entry("P1", "thp"), "without a VFP table, which item 11"),
        (ON_THP, control_entry("P1", "thp", "min = 0"), "a THP bound is an absolute pressure"),
    ],
)
def test_bad_configuration(tmp_path, keywords, config, message):
    with pytest.raises(resopt.InputError, match=rf"FIELD\.toml: controls entry 1.*{message}"):
        controls_of(write_deck(tmp_path, tiny_under(keywords), config))


def read(tmp_path, text):
    deck, _ = controls_of(write_deck(tmp_path, tiny_under(GROUPED)))
    (tmp_path / "plan.csv").write_text(text)
    return read_schedule(tmp_path / "plan.csv", deck, 0)[0]


@pytest.mark.parametrize(
    "text",
    [
        "day,group G,group G water injection\n0,40,0.9",
        "day,group G:LRAT,group G water injection VREP (%)\n0,40,90",
        "well,control,day,value\nGroup g,LRAT,0,40\ngroup G water injection,VREP,0,90%",
    ],
)
def test_a_schedule_may_name_groups(tmp_path, text):
    assert read(tmp_path, text) == [
        Target("group G", "liquid_rate", 0, 720, 40),
        Target("group G water injection", "voidage_fraction", 0, 720, pytest.approx(0.9)),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("G,LRAT,0,40", "write 'group G' or 'group G water injection'"),
        ("group G,VREP,0,1", "GCONPROD, which has no voidage_fraction"),
        ("group G water injection,VREP,0,90", "Write 90% as 0.9"),
        ("P1,THP,0,20", "without a VFP table"),
        ("I1,VREP,0,1", "only a group's injection has that"),
    ],
)
def test_bad_schedule(tmp_path, row, message):
    with pytest.raises(resopt.InputError, match=rf"plan\.csv.*line 2.*{message}"):
        read(tmp_path, f"well,control,day,value\n{row}")
