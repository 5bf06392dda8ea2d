"""One random schedule, written in several ways that mean the same once P2 is under [drilling].

It can also write the schedule with a development in it, without resopt, as a user would.
"""

import random
from dataclasses import dataclass, replace
from itertools import count

from tests.support.layered_field import HEAD

START_DAY, LATE_DAY, END_DAY, STAGE_DAYS = 90, 270, 630, 90
OWN_COLUMN, NEW_COLUMN = (3, 4), (5, 5)
CONVERSION = {"well": "P1", "water_rate": 25, "bhp": 450}
SPELLINGS = ("patterns", "templates", "lists", "includes", "late", "restart", "no SKIPREST")
CONTROL_KEYWORDS = ("WCONPROD", "WELTARG", "WTMULT")


@dataclass(frozen=True)
class Statement:
    day: float
    keyword: str
    wells: tuple
    items: str
    """{i} and {j} are P2's column, and {cell} is that or its default."""
    is_set_up: bool = False


class SpelledField:
    def __init__(self, seed, more_set_up=()):
        """`more_set_up` has keywords for P2, each with its items."""
        self.rng = random.Random(seed)
        self.open_day = START_DAY + self.rng.choice([90, 270])
        set_up = [*self._set_up(), *((keyword, ("P2",), items) for keyword, items in more_set_up)]
        self.statements = [
            *(Statement(0, *each) for each in self._first_wells()),
            *(Statement(START_DAY, *each, is_set_up=True) for each in set_up),
            Statement(180, *self._control(("P1", "P3"))),
            Statement(180, "WPIMULT", ("P1", "P3"), self._factor()),
            *(Statement(day, *self._change()) for day in (360, 360, 450, 540)),
        ]

    def text(self, spellings, folder):
        """Includes are written to `folder`. A restart is from FIRST, which is `history`."""
        statements = [
            replace(each, day=LATE_DAY) if each.is_set_up and "late" in spellings else each
            for each in self.statements
        ]
        return _deck(_Writer(spellings, folder, OWN_COLUMN).stages(statements), spellings)

    def history(self):
        first_stage = _Writer((), None, OWN_COLUMN).stages(self.statements)[0]
        return f"{HEAD}SCHEDULE\nRPTRST\n BASIC=2 /\n{first_stage}"

    def developed(self, column, is_converted, is_restart):
        statements = list(self.statements)
        if is_converted:
            statements = [
                replace(each, wells=tuple(well for well in each.wells if well != "P1"))
                if each.day > START_DAY and each.keyword in CONTROL_KEYWORDS
                else each
                for each in statements
            ]
            statements = [each for each in statements if each.wells or each.day <= START_DAY]
            limits = "WATER OPEN RATE {water_rate} 1* {bhp}".format(**CONVERSION)
            statements.append(Statement(START_DAY, "WCONINJE", ("P1",), limits))
        for day in range(START_DAY, self.open_day + 1, STAGE_DAYS):
            status = "OPEN" if day == self.open_day else "SHUT"
            statements.append(Statement(day, "WELOPEN", ("P2",), status))
        return _deck(
            _Writer((), None, column).stages(statements), ["restart"] if is_restart else []
        )

    def _first_wells(self):
        yield "GRUPTREE", (), "PLAT FIELD"
        yield "GRUPTREE", (), "G PLAT"
        yield "WELSPECS", ("I1",), "G 1 1 1* WATER"
        yield "WELSPECS", ("P1",), "G 5 1 1* OIL"
        yield "WELSPECS", ("P3",), "G 1 5 1* OIL"
        yield "COMPDAT", ("I1", "P1", "P3"), "2* 1 2 OPEN 2* 0.2"
        yield "WCONINJE", ("I1",), "WATER OPEN RATE 60 1* 280"
        yield "WCONPROD", ("P1", "P3"), "OPEN LRAT 3* 30 1* 120"
        if self.rng.random() < 0.5:
            yield "GCONPROD", (), "PLAT LRAT 3* 65 RATE"

    def _set_up(self):
        group = self.rng.choice(["G", "SOUTH"])
        if group != "G":
            yield "GRUPTREE", (), f"{group} PLAT"
            yield "GEFAC", (), f"{group} {self._factor()}"
        yield "WELSPECS", ("P2",), group + " {i} {j} 1* OIL"
        yield "COMPDAT", ("P2",), "{cell} 1 2 OPEN 2* 0.2"
        if self.rng.random() < 0.3:
            yield "UDQ", (), "ASSIGN FUCAP 27"
            yield "WCONPROD", ("P2",), "OPEN LRAT 3* FUCAP 1* 150"
        else:
            yield self._control(("P2",))
        others = [
            ("WPIMULT", self._factor()),
            ("WELPI", f"{self.rng.uniform(0.1, 0.4):.2f}"),
            ("WEFAC", self._factor()),
            ("WELTARG", "ORAT 18"),
            ("WELOPEN", "SHUT {i} {j} 1"),
            ("WECON", "2* 0.3 2* WELL"),
            ("CSKIN", "{i} {j} 1 2 20"),
        ]
        yield from ((keyword, ("P2",), items) for keyword, items in self.rng.sample(others, 3))

    def _change(self):
        wells = self.rng.choice([("P1", "P2", "P3"), ("P1", "P2", "P3"), ("P2",), ("P1",)])
        changes = [
            self._control(wells),
            ("WELTARG", wells, f"BHP {self.rng.randint(130, 170)}"),
            ("WPIMULT", wells, self._factor()),
            ("WELOPEN", wells, "SHUT 0 0 1"),
            ("WEFAC", wells, self._factor()),
            ("COMPDAT", ("P2",), "{cell} 2 2 OPEN 2* 0.2 1* 15"),
        ]
        return self.rng.choice(changes)

    def _control(self, wells):
        rate, bhp = self.rng.randint(15, 45), self.rng.randint(140, 170)
        items = [f"OPEN LRAT 3* {rate} 1* {bhp}", f"OPEN BHP 3* 60 1* {bhp}"]
        return "WCONPROD", wells, self.rng.choice(items)

    def _factor(self):
        return f"{self.rng.uniform(0.3, 0.8):.2f}"


def _deck(stages, spellings):
    if "restart" not in spellings:
        return f"{HEAD}SCHEDULE\n{''.join(stages)}"
    head = HEAD[: HEAD.index("EQUIL")] + "RESTART\n FIRST 3 /\n" + HEAD[HEAD.index("SUMMARY") :]
    skipped = "" if "no SKIPREST" in spellings else f"SKIPREST\n{stages[0]}"
    return f"{head}SCHEDULE\n{skipped}{''.join(stages[1:])}"


class _Writer:
    def __init__(self, spellings, folder, column):
        self.spellings, self.folder, self.numbers, self.defined = spellings, folder, count(), set()
        i, j = column
        self.column = {"i": i, "j": j, "cell": f"{i} {j}" if "templates" in spellings else "2*"}

    def stages(self, statements):
        return [
            "".join(self._keyword(each) for each in statements if each.day == day)
            + f"TSTEP\n 3*{STAGE_DAYS // 3} /\n"
            for day in range(0, END_DAY, STAGE_DAYS)
        ]

    def _keyword(self, statement):
        before, names = self._naming(statement)
        items = statement.items.format(**self.column)
        records = "".join(f" {name} {items} /\n" for name in names)
        text = f"{before}{statement.keyword}\n{records}/\n"
        if "includes" not in self.spellings:
            return text
        (path := self.folder / f"part{next(self.numbers)}.inc").write_text(text)
        return f"INCLUDE\n '{path.name}' /\n"

    def _naming(self, statement):
        """Give what must come before the keyword, and the first item of each record."""
        wells = statement.wells
        if statement.keyword == "WELSPECS" or not wells:
            self.defined.update(wells)
            return "", wells or [""]
        if "patterns" in self.spellings:
            if set(wells) == self.defined:
                return "", ["'*'"]
            if set(wells) == self.defined - {"I1"}:
                return "", ["'P*'"]
        if "lists" in self.spellings and statement.day:
            return f"WLIST\n '*SOME' NEW {' '.join(wells)} /\n/\n", ["'*SOME'"]
        return "", [f"'{well}*'" if "templates" in self.spellings else well for well in wells]
