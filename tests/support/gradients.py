"""A deck's adjoint gradient, beside central differences in the simulator."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from resopt.config.loading import load_config
from resopt.decisions.targets.building import build_controls
from resopt.decisions.targets.placeholders import achievable_space
from resopt.models.blackoil.adjoint.linearizing import linearization_of, npv_per_unit
from resopt.models.blackoil.adjoint.request import gradient_request
from resopt.problem.economics.field_life import FieldLife
from resopt.problem.ensemble import list_realizations
from resopt.problem.field import read_field
from resopt.problem.tails import runs_on, tail_for
from resopt.simulators.workspace import workspace


class Differentiated:
    def __init__(self, field, problem):
        self.pool, self.problem = field.pool, problem
        first = problem.undeveloped[0]
        if runs_on(first.deck, first.valuation):
            forecast = self.submit(None).result().vectors
            self.problem = problem.with_tail(tail_for(first.deck, first.valuation, [forecast]))
        self.request = gradient_request(self.problem, 0)
        self.base = self.submit(None, self.request).result()
        assert not self.base.failure, self.base.log
        assert not self.base.findings.failure, self.base.findings.failure
        space = achievable_space(self.problem.controls, [self.base.vectors], ())
        self.problem = field.with_ranges(self.problem, space)
        self.space, self.request = space, gradient_request(self.problem, 0)

    def choked(self, shares):
        """The point at which each variable gives up a share of what the base case achieves."""
        base = self.linearized(self.space.base_point(), self.base)
        tightened = base.tightened()
        return tightened - shares * np.where(base.directions > 0, tightened, tightened - 1)

    def submit(self, point, analysis=None):
        targets = [] if point is None else self.problem.space.targets(point)
        return self.submit_targets(targets, analysis)

    def submit_targets(self, targets, analysis=None):
        analysis = analysis and analysis.at(targets)
        return self.pool.submit(self.problem.realizations[0].input_for(targets, None, (), analysis))

    def zone_slopes(self, openings, chosen=None, share=0.1):
        """Give what a small move of each opening earns, by the adjoint and in the simulator.

        An open zone moves by this share of its opening, to both sides. A shut one opens a little.
        """
        count = len(self.space.target_variables)
        variables = self.space.variables[count:]

        def submit(values, analysis=None):
            pairs = zip(variables, values, strict=True)
            targets = [replace(v.edits(None)[0], value=float(value)) for v, value in pairs]
            return self.submit_targets(targets, analysis)

        output = submit(openings, self.request).result()
        assert not output.findings.failure, output.findings.failure
        per_unit = npv_per_unit(output.findings.arrays, self.space)[count:]
        slopes, pairs = [], []
        for index in range(len(variables)) if chosen is None else chosen:
            step = share * openings[index] or variables[index].widest.levels[1]
            ends = [max(openings[index] + sign * step, 0) for sign in (1, -1)]
            pairs.append([submit([*openings[:index], end, *openings[index + 1 :]]) for end in ends])
            slopes.append(per_unit[index] * (ends[0] - ends[1]))
        gains = [self.npv(above.result()) - self.npv(below.result()) for above, below in pairs]
        return np.array(slopes), np.array(gains)

    def npv(self, output):
        life = FieldLife.ended_by(self.problem.shut_down_rule(0), output.vectors, output.tail)
        return life.cash_flows(self.problem.realizations[0].valuation, [])[1].npv

    def npv_at(self, point):
        return self.npv(self.submit(point).result())

    def gradient(self, point):
        linearization = self.linearized(point, self.submit(point, self.request).result())
        assert not linearization.is_unstable
        return linearization

    def linearized(self, point, output):
        assert not output.findings.failure, output.findings.failure
        arrays, constraints = output.findings.arrays, self.problem.constraints.vectors
        return linearization_of(arrays, self.space, constraints, point, self.npv(output))

    def differences(self, point, variables, steps, value_of=None):
        """What `value_of` a simulation, or else its NPV, gains over one step in each variable."""
        moves = np.eye(len(point))[variables] * np.reshape(steps, (-1, 1))
        pairs = [[self.submit(point + sign * move) for sign in (1, -1)] for move in moves]
        values = [[(value_of or self.npv)(each.result()) for each in pair] for pair in pairs]
        return np.array([(above - below) / 2 for above, below in values])


@contextmanager
def posed(deck, simulator="auto", workers=1):
    config = load_config([deck], None)
    with workspace(config, simulator, workers) as (pool, scratch):
        field = read_field(list_realizations([deck], config, []), config, pool, scratch)
        yield field, field.pose(build_controls(field.decks[0], config, field.start_day, 1000))


@contextmanager
def differentiated(deck, simulator="auto"):
    with posed(deck, simulator) as (field, problem):
        yield Differentiated(field, problem)


def cosine(one, other):
    return one @ other / np.linalg.norm(one) / np.linalg.norm(other)
