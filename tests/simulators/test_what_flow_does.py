"""What Flow ignores, shuts or needs beside the deck reaches the user, or the simulation."""

import pytest

import resopt
from resopt.config.models import SimulatorSettings
from resopt.simulators.log import WellEvent, read_well_events
from resopt.simulators.programs import Finder
from tests.support.faults import faulty_simulator
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    edited,
    history,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    write_deck,
)
from tests.support.layered_field import (
    ALL_WELLS,
    FIRST_WELLS,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    steps,
    well,
)

NO_GAS = {"economics": {"gas_price": 0}}
GROUP_LIMIT = keyword("GECON", "G 42")


def test_keywords_that_flow_ignores_are_named_with_the_flow_that_obeys_them(tmp_path):
    deck = layered(tmp_path, ALL_WELLS + GROUP_LIMIT + keyword("WELDRAW", "P1 9") + steps(8))
    line = deck.read_text().splitlines().index("GECON") + 2
    for warnings in (
        resopt.evaluate(deck).warnings,
        resopt.optimize(deck, report=False, budget=1).warnings,
    ):
        (warning,) = (each for each in warnings if "does not support" in each)
        assert f"GECON ({deck}, line {line})" in warning
        assert "WELDRAW (" in warning
        assert warning.endswith("obeys GECON.")


def test_an_item_that_flow_ignores_is_named_with_its_own_line(tmp_path):
    record = " P2 5 5 1 1 OPEN 2* 0.2 1* -1 0.001 /"
    deck = layered(tmp_path, f"{ALL_WELLS}{steps(1)}COMPDAT\n{record}\n/\n{steps(1)}")
    line = deck.read_text().splitlines().index(record) + 1
    (warning,) = resopt.evaluate(deck).warnings
    assert f"item 12 of COMPDAT ({deck}, line {line}: COMPDAT(DFACT)" in warning


@pytest.mark.quick
@pytest.mark.parametrize(
    "words", ["well P2 is re-opened", "Well P2 is re-opened at time 1.00 DAYS."]
)
def test_a_well_test_is_known_in_the_words_of_each_flow(tmp_path, words):
    (tmp_path / "log").write_text(f"Starting time step 0, stepsize 2 days, at day 1/9\n{words}\n")
    assert read_well_events(tmp_path / "log", 0, 9) == (WellEvent("P2", 1, "tested"),)


def test_a_flow_that_is_too_old_is_refused(tmp_path):
    (tmp_path / "flow").write_text("#!/bin/sh\necho flow 2021.10\n")
    (tmp_path / "flow").chmod(0o755)
    for settings in ({"flow_path": str(tmp_path / "flow")}, {"command": [str(tmp_path / "flow")]}):
        with pytest.raises(resopt.InputError, match=r"2021\.10, and resopt needs 2022\.10"):
            Finder("auto", SimulatorSettings(**settings), None)()


BETWEEN_RECORDS = "$(($(grep -abo ENDSOL CASE.UNRST | tail -1 | cut -d: -f1) - 4)) CASE.UNRST"


@pytest.mark.parametrize("cut", ["-100 CASE.UNRST", "-100 CASE.INIT", BETWEEN_RECORDS])
def test_output_that_was_cut_short_is_no_lasting_verdict(tmp_path, cut):
    cutting = f'flow "$@"; truncate -s {cut}; exit 0'
    config = TINY_CONFIG + faulty_simulator(tmp_path, "$count -eq 3", cutting)
    deck, options = write_deck(tmp_path, config=config), {"budget": 5, "fast_model": False}
    with pytest.raises(resopt.ResoptError, match="space"):
        resopt.optimize(deck, out="cut", workers=1, **options)
    resumed, unbroken = (resopt.optimize(deck, out=out, **options) for out in ("cut", "unbroken"))
    assert history(resumed.folder) == history(unbroken.folder)


def test_a_connection_is_read_although_its_wells_name_is_cut(tmp_path):
    def gains(first, second):
        wells = well("I1", 1, 1) + injecting() + well(first, 5, 1) + well(second, 5, 5)
        deck = layered(tmp_path / first, wells + producing("P*") + steps(6))
        options = {"only": ["shut_zone"], "budget": 7, "fast_model": False, "out": f"{first} run"}
        return resopt.opportunities(deck, config=NO_GAS, **options)["confirmed_gain"].tolist()

    assert gains("PRODUCER_A", "PRODUCER_B") == pytest.approx(gains("P1", "P2"))


def test_what_flow_does_after_the_shut_down_draws_no_warning(tmp_path):
    """The injector can no longer flow once its limit falls, long after the field has ended."""
    deck = layered(tmp_path, ALL_WELLS + steps(8) + injecting(bhp=50) + steps(2))
    prices = {"gas_price": 0, "water_production_cost": 200}
    going_on = resopt.evaluate(deck, config={"economics": prices})
    ended = resopt.evaluate(deck, config={"economics": prices | {"economic_limit": True}})
    assert ended.cessation_day < 480
    assert ["Flow shut" in " ".join(each.warnings) for each in (going_on, ended)] == [True, False]


def test_a_deck_that_flow_obeys_has_no_warning(tmp_path):
    assert not resopt.evaluate(layered(tmp_path, ALL_WELLS + steps(2))).warnings


@pytest.mark.parametrize(
    ("simulator", "limit"),
    [
        ("flow", keyword("WECON", "P1 2* 0.4 2* WELL")),
        ("embedded", keyword("WECON", "P1 2* 0.4 2* WELL")),
        ("embedded", keyword("WECON", "P1 2* 0.4 2* CON")),
        ("embedded", GROUP_LIMIT),
    ],
)
def test_an_economic_closure_is_known_by_its_day(tmp_path, simulator, limit):
    deck = layered(tmp_path, ALL_WELLS + limit + steps(14))
    result = resopt.optimize(deck, report=False, budget=1, simulator=simulator)
    series = result.base_time_series
    last_day = series["day"][series["WOPT:P1"].diff() > 0].max()
    shut_ins = record_of(result.folder).base.simulations[0].audit.shut_ins
    assert last_day < 840
    assert [(each.cause, each.start_day) for each in shut_ins if each.well == "P1"] == [
        ("economic", pytest.approx(last_day))
    ]


@BOTH_FLOWS
def test_a_well_with_the_status_auto_flows_and_is_optimized(tmp_path, simulator):
    schedule = FIRST_WELLS + well("P2", 5, 5) + producing("P2", status="AUTO") + steps(8)
    plan = tmp_path / "plan.csv"
    plan.write_text("well,control,start_day,end_day,value\nP2,liquid_rate,0,480,21\n")
    deck = layered(tmp_path, schedule)
    evaluation = resopt.evaluate(deck, config=NO_GAS, schedule=plan, simulator=simulator)
    by_hand = FIRST_WELLS + well("P2", 5, 5) + producing("P2", 21) + steps(8)
    assert evaluation.npv == pytest.approx(plain_npv(tmp_path, by_hand, simulator=simulator), 1e-4)


def test_a_python_action_has_the_files_beside_its_script(tmp_path):
    (scripts := tmp_path / "scripts").mkdir()
    (scripts / "shut_ins.py").write_text("WELL = 'P1'\n")
    (scripts / "operate.py").write_text(
        "import shut_ins\n\n\ndef run(state, schedule, step, summary, callback):\n"
        "    if step == 2:\n        schedule.shut_well(shut_ins.WELL, step + 1)\n"
    )
    script = "PYACTION\n OPERATE UNLIMITED /\n 'scripts/operate.py' /\n"
    deck = layered(tmp_path, ALL_WELLS + script + steps(8))
    summary = run_flow(deck)
    assert summary.numpy_vector("WLPR:P1").min() == 0
    npv = resopt.evaluate(deck, config=NO_GAS).npv
    assert npv == pytest.approx(npv_of(summary, metric_prices()), rel=1e-5)


@pytest.mark.parametrize(
    ("edit", "fast_model"),
    [(("\nGRID\n", "\nGRID\nGRIDFILE\n 0 0 /\n"), True), (("\nGRID\n", "\nGRID\nNOGGF\n"), False)],
)
def test_a_deck_that_writes_no_grid_file_keeps_its_models(tmp_path, brief_search, edit, fast_model):
    result = resopt.optimize(
        write_deck(tmp_path, edited(TINY, *edit)), report=False, budget=6, fast_model=fast_model
    )
    assert result.method == ("fast_model" if fast_model else "adjoint")
    assert result.best_npv > result.base_npv
    assert edit[1] in result.best_deck.read_text()


def test_a_deck_whose_states_flow_cannot_write_is_optimized_without_them(tmp_path):
    terms = "\n".join(f" + 0.123456 * ( WOPR P1 + WWPR P2 ) * {number}" for number in range(5))
    deck = layered(tmp_path, ALL_WELLS + keyword("UDQ", f"DEFINE FULONG 1 {terms}") + steps(8))
    result = resopt.optimize(deck, report=False, config=NO_GAS, budget=4, simulator="embedded")
    assert (result.method, result.failed_simulations) == ("black_box", 0)
    assert result.simulations > 1


def test_flow_under_another_program_is_still_known_by_its_version():
    plain = Finder("flow", SimulatorSettings(), None)()
    settings = SimulatorSettings(command=("env", "OMP_NUM_THREADS=1", "flow", "{deck}"))
    wrapped = Finder("auto", settings, None)()
    assert wrapped.flow_version == plain.flow_version
    assert (wrapped.needs_motion, wrapped.knows_fbhpdef) == (
        plain.needs_motion,
        plain.knows_fbhpdef,
    )


@pytest.mark.parametrize(("later_injection", "is_passed"), [(60, True), (24, False)])
def test_a_bhp_limit_that_flow_lets_a_well_pass_is_named(tiny, later_injection, is_passed):
    schedule = tiny.with_name("schedule.csv")
    schedule.write_text(
        "well,control,start_day,end_day,value\n"
        f"I1,water_rate,0,360,24\nI1,water_rate,360,720,{later_injection}\n"
        "P1,liquid_rate,0,720,0\nP2,liquid_rate,0,360,41\nP2,liquid_rate,360,720,32\n"
    )
    warnings = resopt.evaluate(tiny, schedule=schedule).warnings
    named = [each for each in warnings if "I1 has a BHP of 48" in each and "limit of 400" in each]
    assert len(named) == len(warnings) == is_passed
