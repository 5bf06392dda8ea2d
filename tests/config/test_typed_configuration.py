from pathlib import Path

import pytest

import resopt
from resopt.config.loading import load_config
from tests.support.helpers import control_entry, write_deck

pytestmark = pytest.mark.quick

SM3 = '[economics]\nliquid_unit = "sm3"\n'
LIQUID_PRICES = "oil_price = {}\nwater_production_cost = 5\nwater_injection_cost = 5\n"


def load(text):
    Path("FIELD.toml").write_text(text, encoding="utf-8")
    return load_config([], Path("FIELD.toml"))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("ORAT", "oil_rate"),
        ("wrat", "water_rate"),
        ("Grat", "gas_rate"),
        ("LRAT", "liquid_rate"),
        ("RESV", "reservoir_rate"),
        ("Liquid rate", "liquid_rate"),
    ],
)
def test_the_decks_control_names_become_resopts(typed, name):
    values = load(
        control_entry("P1", typed) + f'[[constraints]]\ncontrol = "{typed}"\nmax = 5'
    ).values
    assert (values.controls[0].control, values.constraints[0].control) == (name, name)


@pytest.mark.parametrize(
    ("key", "typed", "name"),
    [
        ("liquid_unit", "BBL", "stb"),
        ("liquid_unit", "barrel", "stb"),
        ("liquid_unit", "m3", "sm3"),
        ("gas_unit", "Sm³", "sm3"),
        ("gas_unit", "mcf", "mscf"),
    ],
)
def test_price_units_in_usual_spellings(key, typed, name):
    assert getattr(load(f'[economics]\n{key} = "{typed}"').values.economics, key) == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[economics]\ngas_unit = "MMscf"', "gas_unit: prices cannot be per 'MMscf'"),
        ('[economics]\nliquid_unit = "mscf"', 'Write "stb" or "sm3"'),
        ('[[constraints]]\nvector = "WWCT:P*"\nmax = 90', "a fraction .*Write 90% as 0.9"),
        ('[[constraints]]\nvector = "fwct"\nmin = 5', "min is 5, but FWCT is a fraction"),
        ('[[constraints]]\nvector = "BWSAT:1,1,1"\nmax = -0.1', "BWSAT is a fraction"),
        ('[[constraints]]\nvector = "FOE"\nmin = 35', "Write 35% as 0.35"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(resopt.InputError, match=rf"FIELD\.toml: .*{message}"):
        load(text)


def test_default_prices_in_another_unit_are_named_and_kept():
    config = load(SM3 + "oil_price = 500")
    (warning,) = config.warnings
    assert "per sm3: water_production_cost = 5, water_injection_cost = 5." in warning
    assert "water_injection_cost = 31.4" in warning
    assert config.values.economics.water_injection_cost == 5


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (SM3 + LIQUID_PRICES.format(80), "per sm3: oil_price = 80, "),
        ('[economics]\ngas_unit = "sm3"', "per sm3: gas_price = 3, gas_injection_cost = 3."),
        ("[economics]\nwater_injection_cost = -5", "water_injection_cost is -5, so it earns"),
        ("[[economics.changes]]\ndate = 2026-01-01\noil_price = -1", "entry 1: oil_price is -1"),
        ("[[economics.changes]]\ndate = 2026-01-01", "changes nothing"),
    ],
)
def test_warnings(text, warning):
    (found,) = load(text).warnings
    assert warning in found


@pytest.mark.parametrize(
    "text",
    [
        SM3 + LIQUID_PRICES.format(500),
        '[economics]\nliquid_unit = "bbl"\ngas_price = -1',
        '[[constraints]]\nvector = "FWCT"\nmin = 0\nmax = 1',
        '[[constraints]]\nvector = "WGOR:P1"\nmax = 90',
    ],
)
def test_what_is_plainly_meant_draws_no_warning(text):
    assert load(text).warnings == ()


def test_rate_is_an_injectors_own_fluid(tmp_path):
    config = control_entry("*", "RATE", "max = 70") + '[[constraints]]\ncontrol = "rate"\nmax = 50'
    deck = write_deck(tmp_path, config=config)
    result = resopt.optimize(deck, algorithm="de", fast_model=False, budget=3, report=False)
    assert [status.name for status in result.constraints] == ["Total water_rate of I1"]


@pytest.mark.untrusted
@pytest.mark.parametrize(
    "lines",
    [
        '[simulator]\ncommand = ["./run.sh"]',
        '[simulator]\nflow_path = "./run.sh"',
        '[cluster]\nsystem = "slurm"\njobs = 1\npython = "./run.sh"',
        '[cluster]\nsystem = "slurm"\njobs = 1\nprologue = ["./run.sh"]',
        '[cluster]\nsystem = "slurm"\njobs = 1\ndirectives = ["--prolog=./run.sh"]',
    ],
)
def test_a_file_that_was_only_found_names_no_program(tmp_path, lines):
    deck = write_deck(tmp_path, config=lines)
    with pytest.raises(resopt.InputError, match=r"Read it, and then pass it with --config .*toml"):
        resopt.optimize(deck)
    assert load_config(deck, deck.with_suffix(".toml")).path
