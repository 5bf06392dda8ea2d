"""Decks that have a long history before their forecast."""

import shutil

from tests.support.helpers import ROOT, edited, write_deck
from tests.support.layered_field import injecting, keyword, layered, producing, well

START_DAY = 900
"""The end of the layered deck's history."""
LAYERED_CONFIG = "[economics]\ngas_price = 0\n[schedule]\ninterval_days = 180\n"

EXAMPLE = (ROOT / "decks" / "three_phase.DATA").read_text()
OBSERVED = "WCONHIST\n 'P*' 'OPEN' 'LRAT' {liquid} 0 0 /\n/\n"
OBSERVED += "WCONINJH\n 'W*' 'WATER' 'OPEN' {water} /\n 'G*' 'GAS' 'OPEN' {gas} /\n/\n"


def example_with_history(folder, history_steps, forecast_steps, days=30):
    """Its history has new rates in every step, and takes out as much oil however long it is."""
    scale = 24 * 30 / (history_steps * days)
    history = ""
    for step in range(history_steps):
        share = scale * (0.8 + 0.1 * (step % 5))
        rates = {"liquid": 200 * share, "water": 550 * share, "gas": 50_000 * share}
        history += OBSERVED.format(**{name: f"{rate:.3f}" for name, rate in rates.items()})
        history += f"TSTEP\n {days} /\n"
    text = edited(EXAMPLE, "WCONINJE", f"{history}WCONINJE", "36*60", f"{forecast_steps}*{days}")
    deck = write_deck(folder, text, (ROOT / "decks" / "three_phase.toml").read_text())
    shutil.copy(ROOT / "decks" / "three_phase_permx.inc", folder)
    return deck


def layered_with_history(
    folder, *edits, before_history="", history_steps=45, config="", name="FIELD.DATA"
):
    """It has 12 report steps of forecast, which are so short that Flow never has to cut one."""
    schedule = well("I1", 1, 1) + well("P1", 5, 1) + well("P2", 5, 5) + before_history
    schedule += keyword("WCONHIST", "'P*' OPEN LRAT 10 0 0")
    schedule += (
        keyword("WCONINJH", "I1 WATER OPEN 21")
        + f"TSTEP\n {history_steps}*{START_DAY / history_steps} /\n"
    )
    schedule += injecting() + producing("P*") + "TSTEP\n 12*30 /\n"
    deck = layered(folder, schedule, *edits, name=name)
    deck.with_suffix(".toml").write_text(LAYERED_CONFIG + config)
    return deck
