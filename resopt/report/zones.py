"""Each zone's opening over time, with what it produces or takes in."""

import numpy as np
import pandas as pd

from resopt.common.arrays import Floats, Vectors
from resopt.common.wording import counted
from resopt.domain.schedule import opening_on
from resopt.domain.zones import Zone
from resopt.problem.zone_rates import zone_key
from resopt.report.figures.well_charts import Chart, chart_of, sampled_days
from resopt.report.numbers import brief
from resopt.runs.record import Record

TITLES = {"OP": "Oil", "WP": "Water", "GP": "Gas", "WI": "Water in", "GI": "Gas in"}


def zones_in_words(record: Record) -> list[str]:
    zones = {action.zone for action in record.actions(record.best) if action.zone}
    sentences = []
    for action, verb in (("shut_off", "Shut off"), ("valve", "Choke")):
        chosen = [zone for zone in zones if zone.action == action]
        if chosen:
            wells = counted(len({zone.well for zone in chosen}), "well")
            sentences.append(f"{verb} {counted(len(chosen), 'zone')} in {wells}.")
    return sentences


def zone_rows(record: Record) -> list[tuple[str, list[Chart]]]:
    """Return each zone's charts, on the first realization."""
    units, days = record.setup.valuation.units, sampled_days(record)
    targets = record.space.targets(record.best.point)
    runs = record.baseline.vectors[0], record.plan.vectors[0]
    rows = []
    for zone in _decided(record):
        of_zone = [target for target in targets if target.zone == zone]
        openings = [opening_on(day, zone, of_zone) for day in days]
        lines = np.array([np.ones(len(days)), openings])
        charts = [chart_of("Opening", lines, brief, from_zero=True)]
        for flow, title in TITLES.items():
            lines = np.array(
                [
                    _rates(run, flow, zone).take(run["DAYS"].searchsorted(days), mode="clip")
                    for run in runs
                ]
            )
            if lines.any():
                unit = f"{units.gas if flow[0] == 'G' else units.liquid}/{units.time}"
                charts.append(chart_of(f"{title} ({unit})", lines, brief, from_zero=True))
        rows.append((zone.label, charts))
    return rows


def zones_summary(record: Record) -> pd.DataFrame:
    """Return a row of text for each zone. A volume reads "baseline → plan", as a weighted mean."""
    valuation, weights = record.setup.valuation, record.setup.objective.weights
    units, zones = valuation.units, _decided(record)

    def volume(runs: list[Vectors], flow: str, zone: Zone) -> float:
        lengths = (
            np.diff(run["DAYS"].clip(valuation.start_day)) / units.time_in_days for run in runs
        )
        volumes = [
            _rates(run, flow, zone)[1:] @ each for run, each in zip(runs, lengths, strict=True)
        ]
        return round(float(np.dot(weights, volumes)), 2)

    table = pd.DataFrame({"Zone": [z.label for z in zones], "Of": [z.extent for z in zones]})
    for flow, title in TITLES.items():
        pairs = [
            [volume(runs, flow, z) for runs in (record.baseline.vectors, record.plan.vectors)]
            for z in zones
        ]
        if np.any(pairs):
            heading = f"{title} ({units.gas if flow[0] == 'G' else units.liquid})"
            table[heading] = [" → ".join(map(brief, pair)) if any(pair) else "" for pair in pairs]
    return table


def _decided(record: Record) -> list[Zone]:
    """An undrilled well has no zones to show."""
    return list(dict.fromkeys(v.zone for v in record.space.variables if v.zone and v.pieces))


def _rates(vectors: Vectors, flow: str, zone: Zone) -> Floats:
    return vectors.get(zone_key(flow, zone), np.zeros(len(vectors["DAYS"])))
