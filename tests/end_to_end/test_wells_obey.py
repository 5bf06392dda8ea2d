"""Over generated schedules, the simulator's own summary says that the wells do as they are told.

RESOPT_SEEDS=45 tries more. About one in a hundred then fails on Flow's own choice of time steps.
"""

import os
import shutil

import numpy as np
import pytest
from resdata.summary import Summary

import resopt
from resopt.simulators import runner
from resopt.simulators.programs import MORE_SWITCHES
from tests.support.generated_decks import STAGE_DAYS, STAGES, STEP_DAYS, GeneratedDeck
from tests.support.helpers import run_embedded_flow, run_flow, write_deck

SEEDS = int(os.environ.get("RESOPT_SEEDS", 12))
CASES = [
    (seed, units, simulator)
    for index, units in enumerate(("METRIC", "FIELD", "LAB"))
    for simulator, count in (("flow", SEEDS), ("embedded", SEEDS // 3))
    for seed in range(1000 * index, 1000 * index + count)
]
# Its restart file holds a limit in single precision, which the deck then states again.
CASES = list(dict.fromkeys([*CASES, (2039, "LAB", "flow")]))
CONTROLS = {"ORAT": "oil_rate", "WRAT": "water_rate", "GRAT": "gas_rate", "LRAT": "liquid_rate"}
CONTROLS |= {"RESV": "reservoir_rate", "BHP": "bhp"}
HAIR = 1e-5
HALF_STAGE = 2 * STEP_DAYS


@pytest.fixture
def case(tmp_path, seed, units, simulator):
    """The generator, the deck, and its first stage. Every third deck is a restart."""
    generated = GeneratedDeck(seed, units)
    restart = (1, seed % 2 == 0) if seed % 3 == 2 else None
    if restart:
        first = write_deck(tmp_path, generated.text(), name="FIRST.DATA")
        (run_flow if simulator == "flow" else run_embedded_flow)(first, tmp_path)
    return generated, write_deck(tmp_path, generated.text(restart)), int(bool(restart))


@pytest.fixture
def summaries(tmp_path, monkeypatch):
    """Of each run that resopt makes."""
    kept, read_summary = [], runner.read_summary

    def keep(case, request):
        for suffix in (".SMSPEC", ".UNSMRY"):
            if case.with_suffix(suffix).exists():
                shutil.copy(case.with_suffix(suffix), tmp_path / f"KEPT{suffix}")
        answer = read_summary(case, request)
        kept.append(Summary(str(tmp_path / "KEPT"), include_restart=False, lazy_load=False))
        return answer

    monkeypatch.setattr(runner, "read_summary", keep)
    return kept


def slots(generated, first_stage):
    """Each half stage of each limit that an open well can have."""
    for day in range(first_stage * STAGE_DAYS, STAGES * STAGE_DAYS, HALF_STAGE):
        for name, well in generated.stages[day // STAGE_DAYS].items():
            yield from ((day, name, well, item) for item in well.items if well.is_open)


def evaluate(deck, simulator, targets):
    """A well that a restart file has shut, or on its group's share, takes no targets."""
    while True:
        rows = [f"{w},{CONTROLS[i]},{d},{d + HALF_STAGE},{v}" for (d, w, i), v in targets.items()]
        plan = deck.with_name("plan.csv")
        plan.write_text("\n".join(["well,control,start_day,end_day,value", *rows]))
        try:
            return resopt.evaluate(deck, schedule=plan, simulator=simulator)
        except resopt.InputError as error:
            if "cannot take" not in str(error) or "RESTART" not in deck.read_text():
                raise
            del targets[list(targets)[int(str(error).split("line ")[1].split(":")[0]) - 2]]


@pytest.mark.parametrize(("seed", "units", "simulator"), CASES)
def test_targets_a_hair_from_the_decks_give_the_decks_npv(case, simulator):
    generated, deck, first_stage = case
    targets = {}
    for day, name, well, item in slots(generated, first_stage):
        is_floor = (well.kind, item) == ("producer", "BHP")
        # Where the deck has no limit, one that the well cannot reach.
        absent = generated.in_deck_units(
            item, 1.01325 if is_floor else 6895 if item == "BHP" else 1e7
        )
        if generated.rng.random() < (0.7 if item in well.limits else 0.1):
            hair = generated.rng.uniform(0, HAIR) * (1 if is_floor else -1)
            targets[day, name, item] = well.limits.get(item, absent) * (1 + hair)
    evaluation = evaluate(deck, simulator, targets)
    options = [MORE_SWITCHES] * any(MORE_SWITCHES in each for each in evaluation.warnings)
    alike = {"simulator": simulator, "config": {"simulator": {"options": options}}}
    if first_stage:
        # Any record at a restart moves Flow's first step, so there the base case is the reference.
        own = resopt.optimize(deck, budget=1, report=False, **alike).base_npv
    else:
        own = resopt.evaluate(deck, **alike).npv
    assert evaluation.npv == pytest.approx(own, rel=1e-3)


@pytest.mark.parametrize(("seed", "units", "simulator"), CASES)
def test_wells_keep_to_the_targets_and_to_the_rest_of_the_deck(case, simulator, summaries):
    generated, deck, first_stage = case
    targets = {}
    for day, name, well, item in slots(generated, first_stage):
        if generated.rng.random() < 0.15:
            share = 1 if item == "BHP" else generated.rng.choice([0, 0.3, 0.6, 1])
            targets[day, name, item] = share * generated.draw(well.kind, item)
    evaluation = evaluate(deck, simulator, targets)
    breaches = [w for w in getattr(evaluation, "warnings", ()) if "does not follow" in w]
    summary = summaries[-1 if len(summaries) > 2 else 0]  # A second run is of the deck as it is.
    ends = summary.numpy_vector("TIME") / generated.scale["time"]
    middles = ends - np.diff(ends, prepend=first_stage * STAGE_DAYS) / 2

    def achieved(name, well, item, day):
        side = "P" if well.kind == "producer" else "I"
        keyword = {"BHP": "WBHP", "MODE": "WMCTL", "RESV": f"WV{side}R"}.get(
            item, f"W{item[0]}{side}R"
        )
        during = (middles > day) & (middles < day + HALF_STAGE)
        return summary.numpy_vector(f"{keyword}:{name}")[during]

    must_report = False
    for day, name, well, item in slots(generated, first_stage):
        if (limit := targets.get((day, name, item), well.limits.get(item))) is None:
            continue
        values, trickle = achieved(name, well, item, day), generated.in_deck_units(item, 0.01)
        if item == "BHP":
            flows = achieved(name, well, "RESV", day) > generated.in_deck_units("RESV", 0.01)
            values, trickle = np.where(flows, values, limit), 0
        excess = limit - values if (well.kind, item) == ("producer", "BHP") else values - limit
        is_past = excess > 0.005 * limit + trickle
        if (item, simulator) == ("RESV", "flow"):
            is_past &= is_past.all()  # Flow 2022.10 misreports this rate in single steps.
        if is_past.any():
            # Flow itself may give up switching for one step, or leave a well on its group's share.
            is_on_group = (achieved(name, well, "MODE", day) < 0).any()
            assert is_past.sum() == 1 < len(values) or is_on_group, (day, name, item, limit, values)
            must_report = must_report or ((day, name, item) in targets and item != "RESV")
    for day in range(first_stage * STAGE_DAYS, STAGES * STAGE_DAYS, HALF_STAGE):
        for name, well in generated.stages[day // STAGE_DAYS].items():
            assert well.is_open or not np.any(achieved(name, well, "RESV", day))
    assert must_report == any("against a target" in breach for breach in breaches)
    assert not any("although" in breach for breach in breaches)
