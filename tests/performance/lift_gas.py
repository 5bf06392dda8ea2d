"""python -m tests.performance.lift_gas small FOLDER, or liftopt FOLDER DECK [SIMULATOR]

`small` sets `auto` beside enumeration. `liftopt` takes LIFTOPT out of OPM's Model 5, and gives
resopt the gas that LIFTOPT was allowed. Both resume from FOLDER.
"""

import re
import shutil
import sys
from itertools import product
from pathlib import Path

import resopt
from tests.performance.measuring import remembered, show
from tests.support.gas_lift_decks import PRICES, gas_lift_deck, lifted_wells, npv_in_plain_flow
from tests.support.layered_field import steps

BUDGET = 15
SMALL_COMPRESSOR, ENUMERATED_STEP = 8000, 500
MOST_PER_WELL, COMPRESSOR, COST = 150_000, 200_000, 0.3
"""The first two are Model 5's own limits, in sm3/day. The cost is per Mscf."""
OPTIMIZATION = re.compile(r"(?ms)^LIFTOPT\b.*?/[^\n]*\n|^[GW]LIFTOPT\b.*?^\s*/[^\n]*\n")


def small(folder):
    def enumerate_splits():
        rates = range(0, SMALL_COMPRESSOR + 1, ENUMERATED_STEP)
        splits = (split for split in product(rates, repeat=2) if sum(split) <= SMALL_COMPRESSOR)
        decks = (gas_lift_deck(folder / "split", lifted_wells(each) + steps(8)) for each in splits)
        return [npv_in_plain_flow(deck) for deck in decks]

    npvs = remembered(folder, "enumerated", enumerate_splits)
    config = {
        "economics": PRICES,
        "schedule": {"interval_days": 480},
        "controls": [{"wells": "P*", "control": "lift_gas"}],
        "constraints": [{"control": "lift_gas", "max": SMALL_COMPRESSOR}],
    }
    result = resopt.optimize(
        gas_lift_deck(folder), config=config, budget=BUDGET, out=folder / "run"
    )
    show("The deck's own NPV", f"{result.base_npv:,.0f}")
    show(f"The best of {len(npvs)} splits in plain Flow", f"{max(npvs):,.0f}")
    show(f"auto, in {result.simulations} runs", f"{result.best_npv:,.0f}")


def liftopt(folder, deck, simulator="flow"):
    copy = shutil.copytree(Path(deck).parent, folder / "deck", dirs_exist_ok=True)
    (without := copy / "WITHOUT.DATA").write_text(OPTIMIZATION.sub("", Path(deck).read_text()))
    economics = {"economics": {"lift_gas_cost": COST}}
    config = economics | {
        "controls": [
            {"wells": ["B*", "C*"], "control": "lift_gas", "min": 0, "max": MOST_PER_WELL}
        ],
        "constraints": [{"control": "lift_gas", "max": COMPRESSOR}],
    }

    def with_liftopt():
        evaluation = resopt.evaluate(deck, config=economics, simulator=simulator)
        return evaluation.npv, evaluation.time_series["FGLIT"].iloc[-1], evaluation.warnings

    npv, gas, warnings = remembered(folder, "liftopt", with_liftopt)
    result = resopt.optimize(
        without, config=config, budget=BUDGET, simulator=simulator, out=folder / "run"
    )
    (our_gas,) = (volume.best for volume in result.volumes if volume.name == "lift gas")
    show("With no lift gas: NPV", f"{result.base_npv:,.0f}")
    show("LIFTOPT: NPV, and lift gas", f"{npv:,.0f}", f"{gas:,.0f}")
    show(f"auto, in {result.simulations} runs", f"{result.best_npv:,.0f}", f"{our_gas:,.0f}")
    print(*(f"LIFTOPT: {each}" for each in warnings), *result.warnings, sep="\n")


if __name__ == "__main__":
    case, name, *others = sys.argv[1:]
    Path(name).mkdir(parents=True, exist_ok=True)
    {"small": small, "liftopt": liftopt}[case](Path(name).absolute(), *others)
