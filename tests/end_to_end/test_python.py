import json
import pickle
import re
import tomllib
from dataclasses import asdict
from datetime import date
from functools import partial
from importlib import metadata

import numpy as np
import pandas as pd
import pytest

import resopt
from resopt.cli.main import app
from tests.support.helpers import TINY_CONFIG, cli, cli_here, contents, history, write_deck

pytestmark = pytest.mark.xdist_group("python")
CONFIG = tomllib.loads(TINY_CONFIG)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    deck = write_deck(tmp_path_factory.mktemp("python"))
    options = {"budget": 4, "fast_model": False, "out": deck.parent / "run"}
    return deck, resopt.optimize(deck, config=CONFIG, **options), options


def random_search(search, spread=1.0):
    while True:
        yield spread * search.rng.uniform(search.low, search.high, (2, search.dimension))


def test_a_dictionary_is_the_same_as_the_file(run, tmp_path):
    deck, result, options = run
    path = write_deck(tmp_path, TINY_CONFIG, name="same.toml")
    from_file = resopt.optimize(deck, config=path, report=False, **options | {"out": "from_file"})
    assert history(from_file.folder) == history(result.folder)


@pytest.mark.quick
def test_a_dictionary_may_hold_numpy_values_and_dates(tiny, tiny_npv):
    change = {"date": date(2025, 1, 1), "oil_price": np.int64(80), "gas_price": None}
    config = {"economics": {"oil_price": np.float32(1), "changes": [change]}}
    assert resopt.evaluate(tiny, config=config).npv == pytest.approx(tiny_npv)


def test_the_tables_agree_with_the_files(run):
    _, result, _ = run
    for name in ("schedule", "actions"):
        written = pd.read_csv(
            result.folder / f"{name}.csv", parse_dates=["date"] * (name == "actions")
        )
        pd.testing.assert_frame_equal(getattr(result, name), written, check_dtype=False)
    series, oil = result.time_series, result.volumes[0]
    assert result.cessation_day == 540
    assert series["date"].iloc[[0, -1]].tolist() == [
        pd.Timestamp(2025, 1, 1),
        pd.Timestamp(2026, 6, 25),
    ]
    assert result.base_time_series["date"].iloc[-1] == pd.Timestamp(2026, 12, 22)
    assert series["FOPT"].iloc[-1] == pytest.approx(oil.best)
    assert result.base_time_series["FOPT"].iloc[-1] == pytest.approx(oil.base)
    assert result.history["simulations"].iloc[-1] == result.simulations
    assert result.history.query("delivered")["npv"].tolist() == [result.best_npv]


def test_load_gives_the_same_result_and_changes_nothing(run):
    _, result, _ = run
    before, loaded = contents(result.folder), pickle.loads(pickle.dumps(resopt.load(result.folder)))
    assert loaded == result
    assert loaded.best_deck.is_file()
    assert loaded.schedule.equals(result.schedule)
    assert contents(result.folder) == before


@pytest.mark.quick
def test_an_evaluation_has_its_schedule_to_edit_and_is_still_plain_data(tiny):
    own = resopt.evaluate(tiny)
    assert set(own.schedule["value"]) == {30, 60}
    assert set(json.loads(json.dumps(asdict(own)))) == {
        "npv",
        "tail_npv",
        "totals",
        "units",
        "warnings",
        "cessation_day",
    }
    halved = resopt.evaluate(tiny, schedule=own.schedule.assign(value=lambda t: t["value"] / 2))
    assert halved.time_series["WWIR:I1"].iloc[-1] == pytest.approx(30)
    assert halved.actions[["from", "to"]].to_numpy().tolist() == [[60, 30], [30, 15], [30, 15]]


def test_a_dataframe_by_date_is_a_schedule(tiny):
    dates = pd.to_datetime(["2025-01-01", "2025-12-27"])
    wide = pd.DataFrame({"I1": [40.5, 20], "P1": [np.nan, 10]}, dates)
    rows = resopt.evaluate(tiny, schedule=wide).schedule[["well", "start_day", "value"]]
    assert sorted(rows.to_numpy().tolist()) == [["I1", 0, 40.5], ["I1", 360, 20], ["P1", 360, 10]]


def test_a_dataframe_is_a_start(run):
    deck, earlier, _ = run
    options = {"config": CONFIG, "budget": 2, "fast_model": False}
    result = resopt.optimize(deck, start=earlier.schedule, report=False, **options)
    assert result.best_npv == earlier.best_npv
    assert resopt.optimize(deck, start=earlier.schedule, report=False, **options).simulations == 2
    with pytest.raises(resopt.InputError, match="another --start"):
        resopt.optimize(deck, start=earlier.schedule.assign(value=5), **options)


@pytest.mark.parametrize("options", [{"fast_model": False, "budget": 5}, {"evaluations": 40}])
def test_ones_own_algorithm_searches(tiny, options):
    result = resopt.optimize(
        tiny, algorithm=partial(random_search, spread=3), report=False, **options
    )
    assert result.algorithm == result.stages[-1].name == "random_search"
    assert result.schedule["value"].between(0, 80).all()


def test_ones_own_algorithm_gets_the_negated_npvs_and_may_end(tiny):
    received = []

    def auto(search):
        received.extend((yield search.start / 2))

    result = resopt.optimize(tiny, algorithm=auto, fast_model=False, report=False)
    assert received == [-result.history["npv"].iloc[1]]
    assert (result.algorithm, result.stop_reason) == ("own auto", "the algorithm ended")


def wrong_width(search):
    yield [[1, 2]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": {"economics": {"oil_prise": 1}}}, "the config dictionary: economics: unknown"),
        ({"config": {"controls": {"wells": "P*"}}}, "controls: expected a list"),
        ({"config": [1]}, "config is of type list"),
        ({"start": [1]}, "start is of type list"),
        ({"start": pd.DataFrame()}, "the DataFrame given as start is empty"),
        ({"start": pd.DataFrame({"day": [0, 90], "I1": [5, -1]})}, "as start, row 2"),
        ({"algorithm": 3}, "algorithm is of type int"),
        ({"algorithm": lambda search: [0]}, "not a generator function"),
        ({"algorithm": lambda: (yield)}, "must take one argument"),
        ({"algorithm": wrong_width, "fast_model": False}, "each of search.dimension (6)"),
    ],
)
@pytest.mark.quick
def test_bad_arguments_are_named(tiny, options, message):
    with pytest.raises(resopt.InputError, match=re.escape(message)):
        resopt.optimize(tiny, **options)


def test_load_refuses_another_folder(tmp_path):
    with pytest.raises(resopt.InputError, match=r"has no store\.sqlite"):
        resopt.load(tmp_path)


def test_version():
    assert cli("--version").stdout == f"resopt {metadata.version('resopt')}\n"


@pytest.mark.quick
def test_help_shows_no_python_type_and_cuts_no_description(capsys):
    names = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    for words in [[], *([name] for name in names)]:
        cli_here(*words, "--help")
    text = capsys.readouterr().out
    assert "DECK...  A .DATA file" in text
    assert not re.search(r"<(list|path|str|int)|[{}]|[a-z]\.\.\.$", text, re.MULTILINE)


def test_one_of_a_thing_is_not_plural(tiny, capsys):
    cli_here("optimize", tiny, "--budget", 1, "--workers", 1, "--algorithm", "de")
    cli_here("compare", tiny, "--algorithms", "de", "--runs", 1, "--budget", 2, "--no-fast-model")
    said = "".join(capsys.readouterr()) + (tiny.parent / "FIELD_compare/summary.md").read_text()
    assert "1 run each" in said
    assert not re.search(r"(?<![\d,.])1 (runs|simulations|changes)", said)


def test_without_a_report_only_the_result_files_and_the_deck_are_written(tiny):
    options = {"algorithm": "adjoint", "budget": 2}
    folder = resopt.optimize(tiny, **options).folder
    assert (folder / "report.html").exists()
    result = resopt.optimize(tiny, report=False, **options | {"budget": 3})
    assert {path.suffix for path in folder.iterdir()} >= {".csv", ".json"}
    assert not [path for path in folder.iterdir() if path.suffix in (".png", ".html")]
    assert resopt.evaluate(tiny, schedule=folder / "schedule.csv").npv == result.best_npv
