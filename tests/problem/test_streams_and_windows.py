import pandas as pd
import pytest

import resopt
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    edited,
    metric_prices,
    npv_of,
    run_flow,
    write_deck,
)

PRICES = metric_prices(80, 15, 10)
UDQ = "UDQ\n ASSIGN FUENERGY 0 /\n DEFINE FUENERGY 3 * FWIT /\n/\nTSTEP"
WITH_UDQ = edited(TINY, "TSTEP", UDQ, "WELLDIMS", "UDQDIMS\n 10 10 10 10 /\nWELLDIMS")


def stream(vector, price):
    return f'[[economics.streams]]\nvector = "{vector}"\nprice = {price}\n'


@BOTH_FLOWS
@pytest.mark.parametrize(
    "streams",
    [stream("FWIT", -6), stream("wwit: I*", -6), stream("FUENERGY", -2), 2 * stream("GWIT:G", -3)],
)
def test_a_stream_is_priced_as_a_fluid_is(tmp_path, streams, simulator):
    deck = write_deck(tmp_path, WITH_UDQ, streams)
    same = {"economics": {"water_injection_cost": 5 + 6 / PRICES["FOPT"] * 80}}
    npvs = [resopt.evaluate(deck, config=own, simulator=simulator).npv for own in (None, same)]
    assert npvs[0] == pytest.approx(npvs[1], rel=1e-6)


@pytest.mark.parametrize(
    ("vector", "method"), [("WLPT:P2", "fast_model"), ("FVIT", "adjoint"), ("FUENERGY", "adjoint")]
)
def test_the_search_weighs_a_stream(tmp_path, vector, method, brief_search):
    deck = write_deck(tmp_path, WITH_UDQ, TINY_CONFIG + stream(vector, -900))
    result = resopt.optimize(deck, budget=8, report=False)
    text = result.best_deck.read_text()
    result.best_deck.write_text(edited(text, "FOPT\n", "FOPT\nWLPT\n/\nFVIT\nFUENERGY\n"))
    summary, volume = run_flow(result.best_deck), result.volumes[-1]
    assert result.method == method
    assert result.best_npv == pytest.approx(npv_of(summary, PRICES | {vector: -900}), rel=1e-5)
    assert volume.best < 0.5 * volume.base
    cash = pd.read_csv(result.folder / "cash_flow.csv").query("schedule == 'base'")
    assert cash[f"{vector.lower()}_cash"].sum() == pytest.approx(-900 * volume.base)


def test_the_gradient_has_a_streams_price_or_says_that_it_has_not(tmp_path):
    deck, messages = write_deck(tmp_path, WITH_UDQ), []

    def slopes(**economics):
        table = resopt.sensitivities(
            deck, config={"economics": economics}, on_message=messages.append
        )
        return table["npv_per_unit"].tolist()

    priced = slopes(oil_price=0, streams=[{"vector": "FOIP", "price": -PRICES["FOPT"]}])
    assert priced == pytest.approx(slopes(), rel=1e-3)
    slopes(streams=[{"vector": "FUENERGY", "price": -1}])
    assert "the price on FUENERGY" in messages[-1]


@pytest.mark.parametrize("fast_model", [True, False])
def test_from_and_until_give_a_plateau(tmp_path, fast_model, brief_search):
    window = "from = 2025-03-01\nuntil = 2026-02-01\n"
    config = edited(TINY_CONFIG, "interval_days = 360", "")
    config += f'[[constraints]]\nvector = "FOPR"\nmax = 8\n{window}'
    config += f'[[constraints]]\nwells = "I1"\ncontrol = "water_rate"\nmin = 20\n{window}'
    result = resopt.optimize(
        write_deck(tmp_path, config=config), budget=24, fast_model=fast_model, report=False
    )
    series = result.time_series.set_index("date")
    inside = series.loc["2025-03-02":"2026-02-01"]
    assert inside["FOPR"].max() <= 8.01 < series["FOPR"].max()
    assert inside["FWIR"].min() > 19.9 or inside["WBHP:I1"].max() > 399
    assert (
        result.schedule.query("well == 'I1' and end_day > 59 and start_day < 396")["value"].min()
        >= 20
    )


def test_a_least_total_is_due_when_its_constraint_ends(tmp_path):
    config = '[[constraints]]\nvector = "FWIT"\nmin = 6000\nuntil = 2025-04-01\n'
    with pytest.raises(resopt.InfeasibleError, match="FWIT is 5400 sm3 on day 90"):
        resopt.optimize(write_deck(tmp_path, config=config), budget=1)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (stream("FWIR", 1), "FWIR does not add up over time. Give a total, such as FWIT"),
        (stream("FWCT", 1), "FWCT does not add up"),
        (stream("FVIZT", 1), "not a summary keyword"),
        (stream("WWIT", 1), "needs its well"),
        (stream("WWIT:I9", 1), "no well matches 'I9'"),
        (stream("GWIT:NONE", 1), "did not report GWIT:NONE"),
        ('[[economics.streams]]\nvector = "FWIT"', "price: this key is required"),
        ('[[constraints]]\nvector = "FOPR"\nmax = 1\nfrom = 2040-01-01', "it never applies"),
        (
            '[[constraints]]\nvector = "FOPR"\nmax = 1\nfrom = 2026-01-01\nuntil = 2025-06-01',
            "Swap",
        ),
        ('[[constraints]]\nvector = "FOPR"\nmax = 1\nform = 2026-01-01', "Did you mean 'from'"),
    ],
)
def test_bad_streams_and_dates_are_refused(tmp_path, config, message):
    with pytest.raises(resopt.InputError, match="FIELD") as error:
        resopt.optimize(write_deck(tmp_path, config=config), budget=1)
    assert message in str(error.value)
