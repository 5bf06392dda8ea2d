"""The keywords that can name a well, from opm's own list, so that none has to be thought of."""

from functools import cache

from opm.io import action
from opm.io.parser import Builtin, ParseContext, Parser


@cache
def records_of_wells():
    """For each keyword that begins with a well, some items that can follow the well's name."""
    parser, context, found = Parser(), ParseContext([("*", action.ignore)]), {}
    for keyword in filter(str.isupper, dir(Builtin())):
        try:
            first, *others = parser.parse_string(f"{keyword}\n 'P2' /\n/\n", context)[0][0]
        except (RuntimeError, ValueError, IndexError):
            continue
        is_summary_vector = first.name() == "data"
        if "WELL" in first.name().upper() or (keyword[0] == "W" and not is_summary_vector):
            found[keyword] = " ".join(map(_sample, others[:2])) if first.is_string() else None
    return {keyword: items for keyword, items in found.items() if items is not None}


def _sample(item):
    if item.is_string() or item.name() in ("I", "J"):
        return "1*"
    return "1" if item.is_int() else "0.5"
