import pytest

import resopt
from resopt.domain.unit_spellings import read_unit
from resopt.domain.units import UNIT_SYSTEMS
from tests.support.helpers import TINY, edited
from tests.support.typed_schedules import HEADER, read, read_quietly

pytestmark = pytest.mark.quick

NO_UNIT = "well,control,start_day,end_day,value"


@pytest.mark.parametrize(
    ("spellings", "control", "system", "expected"),
    [
        ("stb/d|STB/DAY|bbl/d|bpd|BOPD|stbd|barrels per day", "oil_rate", "METRIC", 0.1589873),
        ("Sm³/d|m3/day|sm^3/d|SM3 / D|m3 d-1|sm3_per_day", "water_rate", "FIELD", 6.289811),
        ("Mstb/d|kbbl/d", "liquid_rate", "FIELD", 1000),
        ("Mscf/d|MSCF/DAY|mcfd", "gas_rate", "METRIC", 28.31685),
        ("MMscf/d|MMSCFD", "gas_rate", "FIELD", 1000),
        ("scf/d", "gas_rate", "FIELD", 0.001),
        ("kSm3/d|1000 sm3/day|10³ m³/d|1e3 sm3/day|e3m3/d", "gas_rate", "FIELD", 35.31467),
        ("1e6 sm3/day|MMSm3/d", "gas_rate", "PVT-M", 1e6),
        ("rb/d|RB/DAY|bbl/d", "reservoir_rate", "METRIC", 0.1589873),
        ("rm3/d|m3/d", "reservoir_rate", "LAB", 41666.67),
        ("scc/hr|cc/h|scc/hour", "water_rate", "METRIC", 2.4e-5),
        ("ml/min", "water_rate", "LAB", 60),
        ("psi|PSIA|psi (a)", "bhp", "METRIC", 0.06894757),
        ("bar|bara|BARSA", "bhp", "FIELD", 14.50377),
        ("kPa", "bhp", "METRIC", 0.01),
        ("MPa", "bhp", "PVT-M", 9.869233),
        ("atm|atma", "bhp", "METRIC", 1.01325),
        ("barg|bar(g)", "bhp", "METRIC", 2.01325),
        ("psig", "bhp", "FIELD", 15.69595),
    ],
)
def test_one_of_each_unit_in_deck_units(spellings, control, system, expected):
    for unit in map(read_unit, spellings.split("|")):
        assert unit.fits(control)
        assert unit.convert(1, control, UNIT_SYSTEMS[system]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("units", UNIT_SYSTEMS.values())
@pytest.mark.parametrize("control", ["oil_rate", "gas_rate", "reservoir_rate", "bhp"])
def test_the_decks_own_units_change_no_digit(units, control):
    assert read_unit(units.of_control(control)).convert(24.4425, control, units) == 24.4425


@pytest.mark.parametrize(
    "content",
    [
        f"{NO_UNIT},Units\nI1,RATE,0,720,250,stb/day",
        f"{NO_UNIT} (STB/D)\nI1,RATE,0,720,250",
        f"{NO_UNIT}_bpd\nI1,RATE,0,720,250",
        f"{NO_UNIT} in bbl/d,unit\nI1,RATE,0,720,250,stb/day",
        f"{NO_UNIT}\n-,-,days,days,[stb/d]\nI1,RATE,0,720,250",
        f"{NO_UNIT}\nI1,RATE,0,720,250 bwpd",
        "day,I1 [stb/d]\n0,250",
        "day,I1\n,stb/d\n0,250",
        "day;I1\n0;0,25Mstb/d",
        "day,I1,unit\n0,250,stb/d",
    ],
)
def test_a_unit_is_converted_wherever_it_stands(content):
    assert read_quietly(content) == [("I1", "water_rate", 0, 720, pytest.approx(39.74682))]
    assert read_quietly(content, edited(TINY, "METRIC", "FIELD"))[0][-1] == pytest.approx(250)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "P1,bhp,0,90,150,stb/d", "'stb/d' is not a unit of bhp"),
        (HEADER + "P1,LRAT,0,90,5,Mscf/d", "not a unit of liquid_rate"),
        (HEADER + "P1,GRAT,0,90,5,stb/d", "not a unit of gas_rate"),
        (HEADER + "P1,RESV,0,90,5,sm3/d", "such as rm3/day"),
        (HEADER + "P1,ORAT,0,90,5,rb/d", "not a unit of oil_rate"),
        (HEADER + "P1,GRAT,0,90,5,MSm3/d", "a thousand to some and a million to others"),
        (HEADER + "P1,ORAT,0,90,5,bbls", "a volume, not a rate"),
        (HEADER + "P1,ORAT,0,90,5 bpd,sm3/d", "both in bpd and in sm3/d"),
        (f"{NO_UNIT} (t/d)\nP1,ORAT,0,90,5", "line 1: 't/d' is not a unit"),
        ("day,P1\n,t/d\n0,5", "line 2: 't/d' is not a unit"),
        (f"{NO_UNIT},Einheit\nP1,ORAT,0,90,5,stb/d", "'Einheit' holds the unit 'stb/d'"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(resopt.InputError, match=rf"plan\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("# Rates in stb/d\nday,P1\n0,5", "line 1: 'stb/d' stands above the header"),
        ("day,P1 (bopd)\n0,5", "'bopd' suggests oil_rate, but the value sets P1's liquid_rate"),
    ],
)
def test_warnings(content, warning):
    (found,) = read(content)[1]
    assert warning in found


def test_a_bare_time_in_a_lab_deck_could_be_hours():
    with pytest.raises(resopt.InputError, match="could be a day or in hours"):
        read("time,P1\n12,5", edited(TINY, "METRIC", "LAB"))
