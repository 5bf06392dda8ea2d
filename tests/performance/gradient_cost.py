"""What a gradient adds to a simulation, on one core.

python -m tests.performance.gradient_cost deck DECK [flow|embedded]
python -m tests.performance.gradient_cost scaling FOLDER
python -m tests.performance.gradient_cost solvers DECK      (needs `pip install pyamg`)
"""

import pickle
import re
import subprocess
import sys
import time
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, gmres, spilu, splu

from resopt.models.blackoil.adjoint import linear_solver
from resopt.models.blackoil.adjoint.request import gradient_request
from tests.performance.measuring import show
from tests.support.gradients import posed
from tests.support.helpers import ROOT, edited, write_deck

SWEEP = """
import pickle, re, sys, time
request, case, summary = pickle.load(sys.stdin.buffer)
request.prepare(lambda: False)
started = time.perf_counter()
steps = len(request(case, summary, lambda: False)["days"]) - 1
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(time.perf_counter() - started, peak, steps)
"""


@dataclass(frozen=True)
class InOwnProcess:
    """An analysis that gives a gradient's seconds, megabytes and steps."""

    request: object

    @property
    def keywords(self):
        return self.request.keywords

    def prepare(self, should_stop):
        pass

    def __call__(self, case, summary, should_stop):
        arguments = pickle.dumps((self.request, case, summary))
        said = subprocess.check_output([sys.executable, "-c", SWEEP], input=arguments)
        return {"cost": np.array(said.split(), float)}


def base_case(field, problem, analysis=None):
    """Give its output, and the peak megabytes of its process."""
    future, peak = field.pool.submit(problem.realizations[0].input_for([], None, (), analysis)), 0
    while not wait([future], 0.2).done:
        with suppress(psutil.Error):
            children = psutil.Process().children(recursive=True)
            peak = max([peak, *(child.memory_info().rss for child in children)])
    output = future.result()
    assert not output.failure, output.log
    assert not (analysis and output.findings.failure), output.findings.failure
    return output, peak / 2**20


def deck(path, simulator="flow"):
    with posed(Path(path), simulator) as (field, problem):
        plain, flow_megabytes = base_case(field, problem)
        written, _ = base_case(field, problem, InOwnProcess(gradient_request(problem, 0)))
    seconds, megabytes, steps = written.findings.arrays["cost"]
    writing = written.seconds - written.findings.seconds - plain.seconds
    show(
        f"{Path(path).name}, {steps:.0f} steps: Flow (s; MB)",
        f"{plain.seconds:.1f}; {flow_megabytes:.0f}",
    )
    show(
        "    restart output; sweep (s); its whole process (MB)",
        f"{writing:.1f}; {seconds:.1f}; {megabytes:.0f}",
    )
    show("    in Flow runs", f"{(max(writing, 0) + seconds) / plain.seconds:.2f}", "at most 0.5")
    show("    in Flow's memory", f"{megabytes / flow_megabytes:.2f}", "at most 2")


def refined_example(folder, side, layers=10, report_steps=6):
    """The three-phase example's first report steps of 60 days, on a finer grid."""
    text = (ROOT / "decks" / "three_phase.DATA").read_text()
    cells = side * side * layers
    noise = gaussian_filter(
        np.random.default_rng(0).standard_normal((layers, side, side)), (1, 2, 4)
    )
    permeability = "\n".join(f"{value:.1f}" for value in 200 * np.exp(noise / noise.std()).ravel())
    grid = f"DX\n {cells}*{1200 / side} /\nDY\n {cells}*{1200 / side} /\nDZ\n {cells}*1.5 /\n"
    grid += f"TOPS\n {side * side}*2000 /\nPORO\n {cells}*0.2 /\nPERMX\n{permeability} /\n"
    text = edited(
        text,
        *(" 15 15 3 /", f" {side} {side} {layers} /", " 10 3 3 10 /", f" 10 {layers} 3 10 /"),
        *(text[text.index("DXV") : text.index("COPY")], grid, "36*60", f"{report_steps}*60"),
    ).replace("2* 1 3 'OPEN'", f"2* 1 {layers} 'OPEN'")

    def moved(found):
        i, j = (round((int(index) - 0.5) * side / 15) for index in found.groups())
        return f" {i} {j} 1* '"

    return write_deck(folder, re.sub(r" +(\d+) +(\d+) 1\* '", moved, text), name=f"FINE{side}.DATA")


def scaling(folder):
    for side in (30, 95):
        with posed(refined_example(Path(folder), side)) as (field, problem):
            output, _ = base_case(field, problem, InOwnProcess(gradient_request(problem, 0)))
        seconds, megabytes, steps = output.findings.arrays["cost"]
        flow = output.seconds - output.findings.seconds
        show(
            f"{10 * side**2:,} cells, {steps:.0f} steps: Flow, sweep (ms a step); MB",
            f"{1e3 * flow / steps:.0f}, {1e3 * seconds / steps:.0f}; {megabytes:.0f}",
        )


def solvers(path):
    """Time each on the same few steps, with its set-up, until it is as near the answer as ours."""
    import pyamg

    seconds, solve, calls = {}, linear_solver.StepSolver.solve, iter(range(10**6))

    def clocked(name, work):
        started = time.perf_counter()
        answer = work()
        seconds[name] = seconds.get(name, 0) + time.perf_counter() - started
        return answer

    def compare(solver, right, guess):
        if next(calls) % 20:
            return solve(solver, right, guess)
        ours = clocked("ours", lambda: solver.factor() or solve(solver, right, guess))
        jacobian, faces, cells = solver.jacobian, solver.faces, np.arange(solver.cells)
        columns, rows = (
            np.r_[cells, faces.first, faces.second],
            np.r_[cells, faces.second, faces.first],
        )
        blocks = np.r_[jacobian.diagonal, jacobian.upper, jacobian.lower].transpose(0, 2, 1)
        order, starts = np.lexsort((columns, rows)), np.r_[0, np.bincount(rows).cumsum()]
        matrix = sparse.bsr_array((blocks[order], columns[order], starts)).tocsc()
        weights = sparse.block_diag(list(jacobian.partial_volumes[:, :, None]), "csr")

        def two_stages():
            pressure = sparse.csr_matrix((matrix @ weights)[::3])
            pressure.indices, pressure.indptr = (
                np.int32(pressure.indices),
                np.int32(pressure.indptr),
            )
            cycle, factors = pyamg.ruge_stuben_solver(pressure).aspreconditioner(), spilu(matrix)

            def apply(vector):
                first = factors.solve(vector)
                return first + weights @ (cycle @ (vector - matrix @ first)[::3])

            return apply

        def iterate(precondition):
            def product(vector):
                return precondition(solver._product(vector.reshape(-1, 3)).ravel())

            operator = LinearOperator(matrix.shape, product, dtype=float)
            gmres(operator, precondition(right.ravel()), guess.ravel(), rtol=1e-4, maxiter=5)

        clocked("SuperLU", lambda: iterate(splu(matrix).solve))
        clocked("SciPy's incomplete LU with PyAMG", lambda: iterate(two_stages()))
        return ours

    linear_solver.StepSolver.solve = compare
    with posed(Path(path)) as (field, problem):
        base_case(field, problem, gradient_request(problem, 0))
    for name, own in seconds.items():
        show(f"{name}: time over ours", f"{own / seconds['ours']:.1f}")


if __name__ == "__main__":
    {case.__name__: case for case in (deck, scaling, solvers)}[sys.argv[1]](*sys.argv[2:])
