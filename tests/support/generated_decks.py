"""Random schedules on the tiny field, in any unit system, with their own record of the limits.

Values are drawn in metric units and converted here, so that nothing rests on resopt's conversions.
"""

import random
from dataclasses import dataclass, field

from tests.support.helpers import TINY, edited

ONE_METRIC_UNIT = {
    "METRIC": {"length": 1, "pressure": 1, "liquid": 1, "gas": 1, "time": 1, "density": 1},
    "FIELD": {
        **{"length": 3.28084, "pressure": 14.50377, "liquid": 6.289811, "gas": 0.03531467},
        **{"time": 1, "density": 0.06242796},
    },
    "LAB": {
        **{"length": 100, "pressure": 0.9869233, "liquid": 1e6, "gas": 1e6},
        **{"time": 24, "density": 1e-3},
    },
}
STAGES, STEPS_PER_STAGE, STEP_DAYS = 4, 4, 15
STAGE_DAYS = STEPS_PER_STAGE * STEP_DAYS
PRODUCER_ITEMS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP")
RANGES = {
    "producer": {"ORAT": (8, 40), "WRAT": (10, 40), "GRAT": (2e3, 8e3), "LRAT": (15, 45)}
    | {"RESV": (15, 45), "BHP": (90, 170)},
    "injector": {"WRAT": (40, 90), "GRAT": (4e3, 9e3), "RESV": (40, 90), "BHP": (230, 350)},
}
SUMMARY = "".join(
    f"W{key}\n/\n" for key in ("OPR", "WPR", "GPR", "LPR", "VPR", "WIR", "GIR", "VIR", "MCTL")
)


@dataclass
class WellControls:
    kind: str
    items: tuple
    mode: str = ""
    limits: dict = field(default_factory=dict)
    is_open: bool = True
    record: str = ""


class GeneratedDeck:
    def __init__(self, seed, units):
        self.rng, self.units = random.Random(seed), units
        self.scale = ONE_METRIC_UNIT[units]
        self.wells = {name: WellControls("producer", PRODUCER_ITEMS) for name in ("P1", "P2")}
        self.wells["I1"] = WellControls("injector", ())
        self.keywords, self.stages = [], []
        for stage in range(STAGES):
            text = "" if stage else self._inject() + self._produce("P*") + self._policy()
            changes = (self._produce, self._inject, self._repeat, self._retarget, self._toggle)
            text += "".join(self.rng.choice(changes)() for _ in range(self.rng.randint(0, 3)))
            self.keywords.append(text)
            self.stages.append(
                {
                    name: WellControls(w.kind, w.items, w.mode, dict(w.limits), w.is_open)
                    for name, w in self.wells.items()
                }
            )

    def in_deck_units(self, item, value):
        if item == "BHP":
            return value * self.scale["pressure"]
        return value * self.scale["gas" if item == "GRAT" else "liquid"] / self.scale["time"]

    def draw(self, kind, item):
        return float(f"{self.in_deck_units(item, self.rng.uniform(*RANGES[kind][item])):.4g}")

    def text(self, restart=None):
        """`restart` is the first stage to run, and whether SKIPREST skips those before it."""
        steps = f"TSTEP\n {STEPS_PER_STAGE}*{STEP_DAYS * self.scale['time']} /\n"
        stages = [text + steps for text in self.keywords]
        head, wells = self._head().split("SCHEDULE\n")
        schedule = f"RPTRST\n BASIC=2 /\n{wells}{''.join(stages)}"
        if restart:
            stage, skips = restart
            start = head.index("EQUIL")
            head = head[:start] + f"RESTART\n FIRST {stage * STEPS_PER_STAGE} /\n"
            head += self._head()[self._head().index("SUMMARY") :].split("SCHEDULE\n")[0]
            schedule = f"SKIPREST\n{schedule}" if skips else "".join(stages[stage:])
        return f"{head}SCHEDULE\n{schedule}END\n"

    def _head(self):
        m, bar, rho = (self.scale[key] for key in ("length", "pressure", "density"))
        bg = self.scale["liquid"] / self.scale["gas"]
        gas = (
            f"SGOF\n 0 0 1 0\n 0.8 1 0 0 /\nPVDG\n {bar} {bg} 0.01\n {50 * bar} {0.02 * bg} 0.012\n"
        )
        gas += f" {200 * bar} {0.005 * bg} 0.015\n {900 * bar} {0.002 * bg} 0.02 /\n"
        return edited(
            TINY[: TINY.index("WCONINJE")],
            *("METRIC", f"GAS\n{self.units}", "UNIFOUT", "UNIFOUT\nUNIFIN"),
            *("25*40 /", f"25*{40.001 * m} /") * 2,
            *("25*5 /", f"25*{5 * m} /", "25*2000 /", f"25*{2000 * m} /"),
            *("PVDO\n  50 1.10 3\n 500", f"{gas}PVDO\n {50 * bar} 1.10 3\n {500 * bar}"),
            *(" 200 1.01 4E-5", f" {200 * bar} 1.01 {4e-5 / bar}"),
            *(" 200 1E-4", f" {200 * bar} {1e-4 / bar}"),
            *("850 1000 1 /", f"{850 * rho} {1000 * rho} {rho} /"),
            *(" 2000 200 2500 0 /", f" {2000 * m} {200 * bar} {2500 * m} 0 {1000 * m} 0 /"),
            *("2* 0.2 /", f"2* {0.2 * m} /", "FOPR\n", SUMMARY),
        )

    def _limits(self, kind, items, mode):
        given = [i for i in items if i == mode or self.rng.random() < (0.8 if i == "BHP" else 0.2)]
        return {item: self.draw(kind, item) for item in given}

    def _produce(self, pattern=None):
        pattern = pattern or self.rng.choice(["P1", "P2", "P*"])
        names = ["P1", "P2"] if pattern == "P*" else [pattern]
        modes = {self.wells[name].mode for name in names}
        keeps_mode = len(modes) == 1 and "" not in modes and self.rng.random() < 0.3
        mode = modes.pop() if keeps_mode else self.rng.choice(["ORAT", "LRAT", "RESV", "BHP"])
        limits = self._limits("producer", PRODUCER_ITEMS, mode)
        for name in names:
            self.wells[name] = WellControls("producer", PRODUCER_ITEMS, mode, dict(limits))
        items = " ".join(str(limits.get(item, "1*")) for item in PRODUCER_ITEMS)
        return f"WCONPROD\n '{pattern}' OPEN {'1*' if keeps_mode else mode} {items} /\n/\n"

    def _inject(self):
        fluid, rate = ("GAS", "GRAT") if self.rng.random() < 0.25 else ("WATER", "WRAT")
        items = (rate, "RESV", "BHP")
        mode = self.rng.choice([rate, *items])
        limits = self._limits("injector", items, mode)
        values = " ".join(str(limits.get(item, "1*")) for item in items)
        record = f"WCONINJE\n I1 {fluid} OPEN {'RATE' if mode == rate else mode} {values} /\n/\n"
        self.wells["I1"] = WellControls("injector", items, mode, limits, record=record)
        return record

    def _repeat(self):
        """A record that changes nothing."""
        name = self.rng.choice(list(self.wells))
        well = self.wells[name]
        if well.record and well.is_open:
            return well.record
        return f"WELTARG\n {name} {well.mode} {well.limits[well.mode]} /\n/\n"

    def _retarget(self):
        name = self.rng.choice(list(self.wells))
        well = self.wells[name]
        item, well.record = self.rng.choice(list(well.limits)), ""
        if item != "BHP" and self.rng.random() < 0.5:
            well.limits[item] *= 0.5
            return f"WTMULT\n {name} {item} 0.5 /\n/\n"
        well.limits[item] = self.draw(well.kind, item)
        return f"WELTARG\n {name} {item} {well.limits[item]} /\n/\n"

    def _toggle(self):
        name = self.rng.choice(["P1", "P2"])
        well = self.wells[name]
        well.is_open = not well.is_open
        return f"WELOPEN\n {name} {'OPEN' if well.is_open else 'SHUT'} /\n/\n"

    def _policy(self):
        economic = f"WECON\n P1 2* {self.rng.uniform(0.05, 0.5):.2f} 2* WELL /\n/\n"
        tested = f"{economic}WTEST\n P1 {50 * self.scale['time']} E /\n/\n"
        group = f"GCONPROD\n G LRAT 3* {self.draw('producer', 'LRAT')} RATE /\n/\n"
        return self.rng.choice(["", "", economic, economic, tested, group, group + economic])
