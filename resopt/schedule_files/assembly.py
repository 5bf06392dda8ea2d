"""Gives each setting its end, and refuses those that overlap."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from resopt.errors import InputError
from resopt.schedule import Target
from resopt.schedule_files.rows import Setting
from resopt.schedule_files.targets import TargetMaker

Made = tuple[Target, Setting]


def assemble(
    settings: Iterable[Setting], maker: TargetMaker, last_day: float
) -> tuple[list[Made], list[str]]:
    """The targets in the file's order, each with its setting, and warnings.

    A wrong setting is refused before much more of the file is read.
    """
    made: list[Made] = []
    series: dict[tuple[str, str], dict[float, Setting]] = defaultdict(dict)
    next_check = 2
    for setting in settings:
        earlier = series[setting.well, setting.wanted].setdefault(setting.start_day, setting)
        if earlier is not setting:
            raise _overlap(setting, earlier, f"a value from day {setting.start_day:g}")
        if setting.end_day is None:
            maker.check_start(setting)
            continue
        made += [(target, setting) for target in maker.make(setting, setting.end_day)]
        # Checks at doubling lengths find an overlap early, for the cost of two at the end.
        if len(made) >= next_check:
            _check_overlaps(made)
            next_check = 2 * len(made)
    too_late = []
    for by_start in series.values():
        starts = sorted(by_start)
        for start, end in zip(starts, [*starts[1:], last_day], strict=True):
            if (setting := by_start[start]).end_day is None and start < end:
                made += [(target, setting) for target in maker.make(setting, end)]
            elif setting.end_day is None:
                too_late.append(f"{setting.where}: the schedule ends then, so it has no effect.")
    _check_overlaps(made)
    return sorted(made, key=lambda pair: pair[1].line), too_late[:1]


def _check_overlaps(made: list[Made]) -> None:
    in_order = sorted(made, key=lambda pair: (pair[0].well, pair[0].control, pair[0].start_day))
    clashes = [
        sorted(((before, one), (after, other)), key=lambda pair: pair[1].line)
        for (before, one), (after, other) in pairwise(in_order)
        if after.start_day < before.end_day
        and (before.well, before.control) == (after.well, after.control)
    ]
    if clashes:
        (target, earlier), (_, later) = min(clashes, key=lambda clash: clash[1][1].line)
        days = f"from day {target.start_day:g} to {target.end_day:g}"
        raise _overlap(later, earlier, f"a {target.control} {days}")


def _overlap(later: Setting, earlier: Setting, what: str) -> InputError:
    source = "another column" if earlier.line == later.line else earlier.where.rpartition(", ")[2]
    return InputError(
        f"{later.where}: {later.well} already has {what}, in {source}. Remove the overlap."
    )
