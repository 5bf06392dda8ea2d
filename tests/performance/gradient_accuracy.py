"""The adjoint against central differences in Flow.

    python -m tests.performance.gradient_accuracy FOLDER DECK... [--thp] [--lift-gas RATE]
        [--simulator NAME] [--tail [DAYS]]

With --tail, the NPV includes the tail, whose steps are no longer than DAYS if that is given.
With --thp, the producers' THP limits are variables beside their oil rates, and two thirds of the
differences are taken in them. A network sets its wells' THP itself, so it is taken out of a copy.
With --lift-gas too, each producer in that copy gets so much gas in place of what LIFTOPT gives.
The differences are kept in FOLDER, so a second run only computes the gradients.
"""

import argparse
import hashlib
import re
import shutil
from pathlib import Path

import numpy as np

from resopt.deck.summary_keys import THP_MODE
from resopt.domain import tail
from tests.performance.lift_gas import OPTIMIZATION
from tests.performance.measuring import remembered, show
from tests.support.defaults import USERS_DEFAULTS, set_defaults
from tests.support.gradients import cosine, differentiated
from tests.support.helpers import control_entry

VARIABLES, THP_VARIABLES = 12, 8
STEP = 0.04
"""Of each range. Much less would measure the noise of Flow's time steps."""
THP_RANGE, THP_STEP = (22, 35), 0.15
"""In bar, around the field decks' limit of 30, and as a share of that: about 2 bar."""
LIFTED_WELL = re.compile(r"(?m)^\s*('\S+')\s+YES\b")
"""It matches the records of WLIFTOPT."""
NETWORK = re.compile(r"(?ms)^(BRANPROP|NODEPROP)\b.*?^\s*/[^\n]*\n")


def lost_wells(output):
    """The NPV jumps where Flow shuts a well, and no gradient sees that."""
    events = (each for each in output.well_events if each.what in ("inoperable", "unconverged"))
    return sorted({event.well for event in events})


def with_thp_variables(folder, deck, lift_gas):
    copy = shutil.copytree(deck.parent, folder / f"{deck.stem} thp", dirs_exist_ok=True)
    path, text = copy / f"THP_{deck.name}", NETWORK.sub("", deck.read_text())
    if lift_gas:
        path = copy / f"GAS{lift_gas}_{deck.name}"
        supplies = "".join(f" {well} LIFT {lift_gas} /\n" for well in LIFTED_WELL.findall(text))
        text = OPTIMIZATION.sub("", text).replace("\nDATES", f"\nWELTARG\n{supplies}/\nDATES", 1)
    path.write_text(text)
    low, high = THP_RANGE
    path.with_suffix(".toml").write_text(
        control_entry("*", "thp", f'kind = "producer"\nmin = {low}\nmax = {high}')
        + control_entry("*", "oil_rate", 'kind = "producer"')
    )
    return path


def compare(folder, deck, simulator):
    with differentiated(deck, simulator) as field:
        space, rng = field.space, np.random.default_rng(0)
        shares = rng.uniform(0.1, 0.4, space.dimension)
        is_thp = np.array([variable.control == "thp" for variable in space.variables])
        steps = np.where(is_thp, THP_STEP, STEP)
        # Rates that were choked as hard would keep the THP limits from binding.
        point = np.where(is_thp, 2 * shares, field.choked(shares / (2 if is_thp.any() else 1)))
        point = point.clip(steps, 1 - steps).round(2)
        output = field.submit(point, field.request).result()
        slopes = steps * field.linearized(point, output).slopes[0]

        def outcome(moved):
            def simulated():
                result = field.submit(moved).result()
                return [None if result.failure else field.npv(result), lost_wells(result)]

            label = hashlib.sha256(repr(space.targets(moved)).encode()).hexdigest()[:16]
            return remembered(folder, f"{deck.stem} {simulator} {label}", simulated)

        order = rng.permutation(np.flatnonzero(np.abs(slopes) > 1))
        first = order[is_thp[order]][:THP_VARIABLES].tolist()
        found, jumps = {}, 0
        for index in dict.fromkeys([*first, *order[~is_thp[order]], *order]):
            if len(found) == VARIABLES:
                break
            move = steps * np.eye(space.dimension)[index]
            (above, lost_above), (below, lost_below) = outcome(point + move), outcome(point - move)
            if None in (above, below) or not lost_above == lost_below == lost_wells(output):
                jumps += 1
            else:
                found[index] = (above - below) / 2
    chosen = sorted(found)
    differences = np.array([found[index] for index in chosen])
    for index, difference in zip(chosen, differences, strict=True):
        variable = space.variables[index]
        name = f"  {variable.name} {variable.control} {variable.interval}: adjoint, then Flow"
        show(name, f"{slopes[index]:,.0f}", f"{difference:14,.0f}")
    show("  Pairs passed over, as Flow loses a well on one side", jumps)
    modes = np.concatenate([v for key, v in output.vectors.items() if key.startswith("WMCTL")])
    show("  Of the open wells' steps, held by THP", f"{np.mean(modes[modes != 0] == THP_MODE):.0%}")
    if (of_thp := is_thp[chosen]).any():
        in_thp = cosine(slopes[chosen][of_thp], differences[of_thp])
        show(f"  Cosine over the {of_thp.sum()} THP limits alone", f"{in_thp:.3f}")
    show(
        f"{deck.name}: cosine over {len(chosen)} variables",
        f"{cosine(slopes[chosen], differences):.3f}",
        "at least 0.95",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("decks", type=Path, nargs="+")
    parser.add_argument("--thp", action="store_true")
    parser.add_argument("--lift-gas", type=int)
    parser.add_argument("--simulator", default="flow")
    parser.add_argument("--tail", type=float, nargs="?", const=tail.LONGEST_STEP_DAYS)
    options = parser.parse_args()
    if options.tail:
        set_defaults(*USERS_DEFAULTS)
        tail.QUARTER_DAYS = min(tail.QUARTER_DAYS, options.tail)
        tail.LONGEST_STEP_DAYS = options.tail
        options.folder /= f"tail {options.tail:g}"
    options.folder.mkdir(parents=True, exist_ok=True)
    for path in options.decks:
        deck = with_thp_variables(options.folder, path, options.lift_gas) if options.thp else path
        compare(options.folder, deck, options.simulator)
