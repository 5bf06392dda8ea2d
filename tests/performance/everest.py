"""Our plan for Drogon against Everest's: python -m tests.performance.everest FOLDER MODEL FMU

MODEL is the folder with DROGON.DATA, DROGON.toml and everest_plan.csv, and FMU is a clone of
equinor/fmu-drogon-flow-files. It takes hours, and resumes from FOLDER.
"""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import resopt
from resopt.common.cores import available_cores
from tests.performance.measuring import remembered, show

OPTIMIZED, UNSEEN = range(8), range(8, 20)
BUDGET = 64


def realization(folder, model, fmu, number):
    """Give the tutorial's deck on the include files of one realization."""
    home = folder / f"realization-{number}"
    if not (home / "model").exists():
        include = fmu / home.name / "iter-0/eclipse/include"
        shutil.copytree(include, home / "include", dirs_exist_ok=True)
        shutil.copytree(model, home / "model", copy_function=shutil.copyfile)
    return home / "model/DROGON.DATA"


def unseen_npvs(folder, decks, name, schedule):
    def npv_on(number):
        def simulate():
            return resopt.evaluate(decks[number], schedule=schedule, simulator="embedded").npv

        return remembered(folder, f"{name} on {number}", simulate)

    with ThreadPoolExecutor(available_cores()) as threads:
        return np.array(list(threads.map(npv_on, UNSEEN)))


def main(folder, model, fmu):
    decks = [realization(folder, model, fmu, number) for number in (*OPTIMIZED, *UNSEEN)]
    theirs = unseen_npvs(folder, decks, "everest", model / "everest_plan.csv")
    optimized = [decks[number] for number in OPTIMIZED]
    result = resopt.optimize(optimized, budget=BUDGET, simulator="embedded", out=folder / "run")
    ours = unseen_npvs(folder, decks, "resopt", result.folder / "schedule.csv")
    show("simulations", result.simulations, f"at most {BUDGET}")
    for number, our_npv, their_npv in zip(UNSEEN, ours / 1e6, theirs / 1e6, strict=True):
        show(f"realization {number}, millions", f"{our_npv:,.1f}", f"Everest {their_npv:,.1f}")
    show("mean NPV over Everest's", f"{ours.mean() / theirs.mean():.4f}", "at least 1")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
