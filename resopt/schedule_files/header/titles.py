"""Notices a unit or a control that only a line above the header gives."""

import re
from collections.abc import Collection, Iterator

from resopt.config.control_names import CONTROL_BY_NAME
from resopt.domain.unit_spellings import read_unit
from resopt.domain.units import Units
from resopt.schedule_files.assembly import TargetAndSetting
from resopt.schedule_files.header.tables import Table


def title_warnings(table: Table, made: Collection[TargetAndSetting], units: Units) -> Iterator[str]:
    without_unit = {target.control for target, setting in made if not setting.units}
    assumed = {target.control for target, setting in made if setting.wanted != target.control}
    for line in table.titles:
        for word in re.findall(r"[\w/^]+", " ".join(line.cells)):
            unit, control = read_unit(word), CONTROL_BY_NAME.get(word.lower())
            other_unit = unit and not unit.is_among(units) and any(map(unit.fits, without_unit))
            if other_unit or (control and assumed - {control}):
                taken = "in the deck's units" if unit else "on each well's own control"
                yield (
                    f"{table.sheet.where(line)}: '{word}' stands above the header and is not "
                    f"read, so values are taken {taken}. If it applies, put it in the headings."
                )
                return
