"""The search on the adjoint: python -m tests.performance.gradient_search CASE FOLDER

The cases are the functions in CASES, and each resumes from FOLDER. `example` is a timing. `rivals`
needs `pip install ropt`. `shares` sets all that FOLDER holds beside its best. The `drogon` cases
take that deck's path, with the configuration of Everest's tutorial beside it.
"""

import json
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import resopt
from resopt.common.bundled import copy_example
from tests.check_decks import check_optimize
from tests.performance.fields import realization_of
from tests.performance.measuring import RESOPT, flow_seconds, remembered, show, timed
from tests.support.gradients import differentiated
from tests.support.helpers import edited, record_of, write_deck

SEEDS = (0, 1, 2)
FEW, MANY = 30, 300


def examples(folder):
    """With its group limit, and without."""
    limited = copy_example("three_phase", folder)
    text = limited.read_text()
    text = edited(text, text[text.index("GCONPROD") : text.index("TSTEP")], "", "'GRUP'", "'LRAT'")
    config = limited.with_suffix(".toml").read_text()
    return limited, write_deck(folder, text, config, "unlimited.DATA")


def trail(folder):
    """The NPV of each simulation that counts, in their order."""
    return np.nan_to_num(record_of(folder).feasible_npvs()).tolist()


def example(folder):
    for deck in examples(folder):
        flow = flow_seconds(deck, folder)
        for seed in SEEDS:
            out = folder / f"{deck.stem} auto{FEW} {seed}"
            command = [*RESOPT, "optimize", deck, "--budget", FEW, "--seed", seed, "--out", out]
            runs = remembered(folder, f"time of {out.name}", partial(timed, command))[0] / flow
            remembered(folder, out.name, partial(trail, out))
            show(f"{out.name}: in Flow runs of {flow:.2f} s", f"{runs:.1f}", "at most 45")


def searched(folder, deck, algorithm, seed):
    out = folder / f"{deck.stem} {algorithm} {seed}"
    options = {"algorithm": algorithm, "budget": MANY, "seed": seed, "out": out}
    remembered(folder, out.name, lambda: trail(resopt.optimize(deck, **options).folder))


def best_known(folder):
    for deck in examples(folder):
        searched(folder, deck, "adjoint", 0)


def rivals(folder):
    from tests.performance.few_runs import best_setting, run_ropt

    setting = best_setting(folder)

    def with_ropt(deck, seed):
        with differentiated(deck) as field:
            return run_ropt(field.space, field.npv(field.base), field.npv_at, setting, seed)

    runs = [(deck, seed) for seed in SEEDS for deck in examples(folder)]
    for deck, seed in runs:
        searched(folder, deck, "stosag", seed)
    with ThreadPoolExecutor(2) as threads:
        names = [f"{deck.stem} ropt {seed}" for deck, seed in runs]
        list(
            threads.map(partial(remembered, folder), names, [partial(with_ropt, *r) for r in runs])
        )


def shares(folder):
    for deck in examples(folder):
        trails = {}
        for path in sorted(folder.glob(f"{deck.stem} *.json")):
            trails.setdefault(path.stem.split()[1], []).append(json.loads(path.read_text()))
        every = [npvs for own in trails.values() for npvs in own]
        base, best = every[0][0], max(map(max, every))
        show(f"{deck.name}: base and best known, millions", f"{base / 1e6:.2f}, {best / 1e6:.2f}")
        for name, own in trails.items():
            for budget in (FEW, MANY)[: 1 + (len(own[0]) > FEW)]:
                npvs = np.array([max(npvs[:budget]) for npvs in own])
                share = (np.median(npvs) - base) / (best - base)
                show(f"    {name} at {budget}: {(npvs / 1e6).round(2)}", f"{share:.1%}")


def ensemble(folder):
    decks = [realization_of("three_phase", folder, seed) for seed in range(1, 6)]
    for seed in SEEDS:
        for algorithm, budget in (("auto", 75), ("adjoint", 75), ("stosag", MANY)):
            out = folder / f"ensemble {algorithm} {seed}"
            result = resopt.optimize(decks, algorithm=algorithm, budget=budget, seed=seed, out=out)
            show(
                f"seed {seed}, {algorithm} at {budget}: base and best, millions",
                f"{result.base_npv / 1e6:.2f}, {result.best_npv / 1e6:.2f}",
            )


def drogon(folder, deck):
    print(*check_optimize(Path(deck), 10, folder / "drogon"))


def drogon_all_wells(folder, deck):
    config = tomllib.loads(Path(deck).with_suffix(".toml").read_text())
    config["controls"].append({"wells": ["A1", "A2", "A3", "A4"], "control": "liquid_rate"})
    del config["schedule"]
    print(*check_optimize(Path(deck), 10, folder / "drogon_all_wells", config))


CASES = {
    case.__name__: case
    for case in (example, best_known, rivals, shares, ensemble, drogon, drogon_all_wells)
}

if __name__ == "__main__":
    CASES[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
