"""A simulation's summary, step by step, as the audits read it."""

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.deck.summary_keys import WELL_STATUS

PRODUCING, INJECTING, SHUT = 1, 2, 3
"""Values of WSTAT."""
FLOWS = ("OP", "WP", "GP", "WI", "GI")
"""The letters of a summary keyword between its owner and its R or T."""
TRICKLE_SHARE = 0.01
"""A flow of less than this share of what it is compared with counts as none."""


class Steps:
    def __init__(self, vectors: Vectors) -> None:
        self.vectors = vectors
        self.edges = vectors["DAYS"]
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2

    def vector(self, keyword: str, well: str) -> Floats | None:
        values = self.vectors.get(f"{keyword}:{well}")
        return None if values is None else values[1:]

    def has_status(self, well: str, *statuses: int) -> Flags:
        """It is false throughout if the simulator reports no status."""
        status = self.vector(WELL_STATUS, well)
        return np.isin(np.zeros_like(self.middles) if status is None else status, statuses)

    def flowing(self, well: str) -> Flags:
        return self.has_status(well, PRODUCING, INJECTING)

    def during(self, start_day: float, end_day: float) -> Flags:
        return (self.middles > start_day) & (self.middles < end_day)

    def edge_near(self, day: float) -> int:
        return int(np.abs(self.edges - day).argmin())


def split_on(day: float, vectors: Vectors) -> tuple[Vectors, Vectors]:
    """Give the rows until this day, and those from it on. Both have the day's own row."""
    row = Steps(vectors).edge_near(day)
    before = {key: values[: row + 1] for key, values in vectors.items()}
    return before, {key: values[row:] for key, values in vectors.items()}


def joined(vectors: Vectors, tail: Vectors) -> Vectors:
    """Undo `split_on`. Without a tail, give the vectors as they are."""
    if not tail:
        return vectors
    return {key: np.append(vectors[key], tail[key][1:]) for key in vectors if key in tail}
