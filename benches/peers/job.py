"""Times MAPTOR on one whole adaptive job: job.py PROBLEM RUNS. It prints a line of JSON per run.

It has the paper's settings and first mesh, and our guess. Stating the problem is not timed.
"""

import json
import sys
import time
from math import isinf
from typing import Any

import maptor
import numpy as np
from nlp import radau_nodes
from problems import PROBLEMS, Bounds, Problem

INTERVALS, MIN_POINTS, MAX_POINTS = 10, 3, 10


def limits(bounds: Bounds | None) -> tuple[float | None, ...] | None:
    if bounds is None or all(map(isinf, bounds)):
        return None
    return tuple(None if isinf(bound) else bound for bound in bounds)


def declare(problem: Problem) -> Any:
    job = maptor.Problem("job")
    phase = job.set_phase(1)
    clock = phase.time(initial=0.0, final=limits(problem.duration_bounds) or problem.duration)
    states = [
        phase.state(
            f"x{i}",
            initial=start,
            final=problem.end[i] if problem.end else None,
            boundary=limits(problem.state_bounds.get(i)),
        )
        for i, start in enumerate(problem.start)
    ]
    controls = [
        phase.control(f"u{i}", boundary=limits(problem.control_bounds))
        for i in range(len(problem.control_guess))
    ]
    symbols = [1 * state for state in states]
    phase.dynamics(dict(zip(states, problem.dynamics(symbols, controls), strict=True)))
    cost = problem.cost
    job.minimize(phase.add_integral(cost(symbols, controls)) if cost else clock.final)

    phase.mesh([MIN_POINTS] * INTERVALS, np.linspace(-1, 1, INTERVALS + 1))
    fractions = [(k + (radau_nodes(MIN_POINTS) + 1) / 2) / INTERVALS for k in range(INTERVALS)]
    phase.guess(
        states=[np.array([problem.state_guess(f) for f in nodes]).T for nodes in fractions],
        controls=[np.array([problem.control_guess] * MIN_POINTS, dtype=float).T] * INTERVALS,
        terminal_time=problem.duration,
    )
    return job


def main() -> None:
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False}
    for _ in range(int(sys.argv[2])):
        job = declare(PROBLEMS[sys.argv[1]])
        start = time.perf_counter()
        solution = maptor.solve_adaptive(
            job,
            error_tolerance=1e-6,
            max_iterations=40,
            min_polynomial_degree=MIN_POINTS,
            max_polynomial_degree=MAX_POINTS,
            nlp_options=quiet | {"ipopt.tol": 1e-8, "expand": True},
            show_summary=False,
        )
        seconds, status = time.perf_counter() - start, solution.status
        result = {"converged": status["success"], "objective": status["objective"]}
        print(json.dumps({"peer": "MAPTOR", "seconds": seconds} | result), flush=True)


if __name__ == "__main__":
    main()
