"""Gives each setting its end, and refuses those that overlap."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from resopt.domain.schedule import Target
from resopt.errors import InputError
from resopt.schedule_files.rows import Setting
from resopt.schedule_files.targets import TargetMaker

TargetAndSetting = tuple[Target, Setting]
"""A target, with the setting in the file that it was made from."""


def assemble(
    settings: Iterable[Setting], maker: TargetMaker, last_day: float
) -> tuple[list[TargetAndSetting], list[str]]:
    """Return the targets in the file's order, each with its setting, and any warnings.

    The settings are checked as they are read, so that a long file with a mistake is refused early.
    """
    made: list[TargetAndSetting] = []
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
        # Checking whenever the list has doubled finds an overlap early, and adds little work.
        if len(made) >= next_check:
            _check_overlaps(made)
            next_check = 2 * len(made)
    too_late = []
    for by_start in series.values():
        starts = sorted(by_start)
        for start, end in zip(starts, [*starts[1:], last_day], strict=True):
            setting = by_start[start]
            if setting.end_day is not None:
                continue
            if start < end:
                made += [(target, setting) for target in maker.make(setting, end)]
            else:
                too_late.append(f"{setting.where}: the schedule ends then, so it has no effect.")
    _check_overlaps(made)
    return sorted(made, key=_line_of), too_late[:1]


def _line_of(pair: TargetAndSetting) -> int:
    _, setting = pair
    return setting.line


def _check_overlaps(made: list[TargetAndSetting]) -> None:
    in_order = sorted(made, key=lambda pair: (pair[0].well, pair[0].control, pair[0].start_day))
    clashes = []
    for first, second in pairwise(in_order):
        before, after = first[0], second[0]
        is_same_control = (before.well, before.control) == (after.well, after.control)
        if is_same_control and after.start_day < before.end_day:
            clashes.append(sorted((first, second), key=_line_of))
    if clashes:
        # Name the clash that a reader of the file would come to first.
        (target, earlier), (_, later) = min(clashes, key=lambda clash: _line_of(clash[1]))
        days = f"from day {target.start_day:g} to {target.end_day:g}"
        raise _overlap(later, earlier, f"a {target.control} {days}")


def _overlap(later: Setting, earlier: Setting, what: str) -> InputError:
    source = "another column" if earlier.line == later.line else earlier.where.rpartition(", ")[2]
    return InputError(
        f"{later.where}: {later.well} already has {what}, in {source}. Remove the overlap."
    )
