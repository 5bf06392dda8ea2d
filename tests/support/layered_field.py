"""Pieces of schedule for the layered deck, and its NPV in plain Flow."""

from tests.support.helpers import (
    LAYERED,
    WITH_GAS,
    edited,
    metric_prices,
    npv_of,
    run_embedded_flow,
    run_flow,
    write_deck,
)

PLAIN_FLOWS = {"flow": run_flow, "embedded": run_embedded_flow}
ROOM = "UDQDIMS\n 50 25 2 8 0 0 0 8 /\nUDADIMS\n 10 1* 10 /\nACTDIMS\n 4 20 80 4 /\n"
ROOM += "WSEGDIMS\n 2 8 4 /\nVFPPDIMS\n 4 4 4 4 1 2 /\n"
HEAD = edited(LAYERED[: LAYERED.index("SCHEDULE")], *WITH_GAS, "UNIFOUT", f"{ROOM}UNIFIN\nUNIFOUT")
"""It has gas, which never flows, so that the embedded Flow runs it as it is."""
KEEP_RATES = {"economics": {"gas_price": 0}, "schedule": {"keep_rates": True}}
LIFT_TABLE = """VFPPROD
 1 2002 'LIQ' 'WCT' 'GOR' 'THP' ' ' 'METRIC' 'BHP' /
 1 100 /
 10 60 /
 0 /
 0 /
 0 /
 1 1 1 1 140 190 /
 2 1 1 1 190 240 /
"""


def keyword(name, *records):
    return f"{name}\n" + "".join(f" {record} /\n" for record in records) + "/\n"


def well(name, i, j, group="G"):
    return keyword("WELSPECS", f"{name} {group} {i} {j} 1* OIL") + keyword(
        "COMPDAT", f"{name} 2* 1 2 OPEN 2* 0.2"
    )


def producing(wells, rate=30, status="OPEN"):
    return keyword("WCONPROD", f"'{wells}' {status} LRAT 3* {rate} 1* 110")


def injecting(name="I1", rate=55, bhp=380):
    return keyword("WCONINJE", f"{name} WATER OPEN RATE {rate} 1* {bhp}")


def steps(count):
    return f"TSTEP\n {count}*60 /\n"


def action(condition, *keywords, times=1):
    return f"ACTIONX\n WATCH {times} /\n {condition} /\n/\n{''.join(keywords)}ENDACTIO\n"


def segments(name, i, j, valve_area):
    """One segment for each layer, each with a valve on a branch of its own."""
    return (
        keyword(
            "WELSEGS",
            *(f"{name} 2000 0 1* INC HF- HO", "2 2 1 1 2 2 0.1 1E-4", "3 3 1 2 5 5 0.1 1E-4"),
            *("4 4 2 2 0.2 0 0.1 1E-4", "5 5 3 3 0.2 0 0.1 1E-4"),
        )
        + keyword("COMPSEGS", name, f"{i} {j} 1 2 2 2.2", f"{i} {j} 2 3 7 7.2")
        + valves(name, valve_area)
    )


def valves(name, area):
    return keyword("WSEGVALV", f"{name} 4 0.8 {area}", f"{name} 5 0.8 {area}")


FIRST_WELLS = well("I1", 1, 1) + well("P1", 5, 1) + injecting() + producing("P1")
ALL_WELLS = FIRST_WELLS + well("P2", 5, 5) + producing("P2")


def layered(folder, schedule, *edits, name="FIELD.DATA"):
    """`edits` are pairs of an old and a new text, before the SCHEDULE section."""
    return write_deck(folder, f"{edited(HEAD, *edits)}SCHEDULE\n{schedule}", name=name)


def restarted(folder, history, schedule, *edits, simulator="flow", name="FIELD.DATA"):
    """Run `history`, which has two report steps, and give a deck that goes on from it."""
    first = layered(folder, f"RPTRST\n BASIC=2 /\n{history}", *edits, name="FIRST.DATA")
    PLAIN_FLOWS[simulator](first, folder)
    start = HEAD[HEAD.index("EQUIL") : HEAD.index("SUMMARY")]
    return layered(folder, schedule, *edits, start, "RESTART\n FIRST 2 /\n", name=name)


def plain_npv(folder, schedule, *edits, simulator="flow", start_day=0):
    deck = layered(folder / "by hand", schedule, *edits)
    summary = PLAIN_FLOWS[simulator](deck, deck.parent)
    return npv_of(summary, metric_prices(), start_day=start_day)
