"""LGR collocation in CasADi's symbols: the NLP that this library builds on a uniform mesh."""

from dataclasses import dataclass, field
from math import inf

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from problems import Bounds, Expression, Problem

FREE = (-inf, inf)


def radau_nodes(points: int) -> NDArray[np.float64]:
    """The LGR points and +1."""
    roots = np.polynomial.legendre.legroots([0] * (points - 1) + [1, 1])
    return np.array([-1.0, *np.sort(roots.real)[1:], 1.0])


def differentiation(nodes: NDArray[np.float64]) -> NDArray[np.float64]:
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    matrix = products[:, None] / products / gaps
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))[:-1]


def columns(vectors: list[Expression]) -> Expression:
    return ca.horzcat(*vectors)


@dataclass(frozen=True)
class Piece:
    """A function of some variables, which gives a term of the objective and some equations."""

    function: ca.Function
    variables: list[int]
    rows: list[int]


@dataclass
class Nlp:
    guess: list[float] = field(default_factory=list)
    bounds: list[Bounds] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    rows: int = 0

    def add(self, guess: list[float], bounds: list[Bounds]) -> list[int]:
        self.guess += guess
        self.bounds += bounds
        return list(range(len(self.guess) - len(guess), len(self.guess)))

    def apply(self, function: ca.Function, variables: list[int]) -> None:
        first, self.rows = self.rows, self.rows + function.numel_out(1)
        self.pieces.append(Piece(function, variables, list(range(first, self.rows))))

    def fix(self, variables: list[int], values: list[float]) -> None:
        z = ca.SX.sym("z", len(values))
        self.apply(ca.Function("fix", [z], [ca.SX(1, 1), z - ca.DM(values)]), variables)


def interval(problem: Problem, intervals: int, points: int, staged: bool) -> ca.Function:
    """It reads the states, the controls, the next knot's state, and any durations.

    One of Fatrop's stages must give the next knot's state explicitly, so its last defect is solved
    for that state. It carries a free duration as a state.
    """
    slopes = differentiation(radau_nodes(points))
    states = ca.SX.sym("x", len(problem.start), points)
    controls = ca.SX.sym("u", len(problem.control_guess), points)
    knot = ca.SX.sym("knot", len(problem.start))
    durations = ca.SX.sym("duration", 1 + staged if problem.duration_bounds else 0)
    half_width = (durations[0] if problem.duration_bounds else problem.duration) / intervals / 2
    inputs = [(ca.vertsplit(states[:, j]), ca.vertsplit(controls[:, j])) for j in range(points)]
    rates = half_width * columns([ca.vertcat(*problem.dynamics(*at)) for at in inputs])
    cost = ca.SX(1, 1)
    if problem.cost:
        weights = np.linalg.inv(slopes[:, 1:])[-1]
        cost = half_width * columns([problem.cost(*at) for at in inputs]) @ weights
    if staged:
        end = (rates[:, -1] - states @ slopes[-1, :-1]) / slopes[-1, -1]
        carried = [durations[1] - durations[0]] if problem.duration_bounds else []
        rows = [knot - end, *carried, ca.horzcat(states, end) @ slopes[:-1].T - rates[:, :-1]]
    else:
        rows = [ca.horzcat(states, knot) @ slopes.T - rates]
    z = ca.veccat(states, controls, knot, durations)
    return ca.Function("interval", [z], [cost, ca.veccat(*rows)])


def transcribe(problem: Problem, intervals: int, points: int, staged: bool) -> Nlp:
    """The usual form, or one with the same solutions in Fatrop's stages."""
    nlp, nodes = Nlp(), radau_nodes(points)
    collocation = interval(problem, intervals, points, staged)

    def state(fraction: float, fixed: list[float] | None = None) -> list[int]:
        bounds = [problem.state_bounds.get(i, FREE) for i in range(len(problem.start))]
        if fixed:
            bounds = [FREE if staged else (value, value) for value in fixed]
        return nlp.add(problem.state_guess(fraction), bounds)

    knot, durations = state(0, problem.start), []
    if problem.duration_bounds:
        durations, z = nlp.add([problem.duration], [problem.duration_bounds]), ca.SX.sym("z")
        nlp.apply(ca.Function("duration", [z], [z, ca.SX(0, 1)]), durations)
    for k in range(intervals):
        first, guess = knot, problem.control_guess * points
        inner = [i for s in nodes[1:-1] for i in state((k + (s + 1) / 2) / intervals)]
        controls = nlp.add(guess, [problem.control_bounds] * len(guess))
        knot = state((k + 1) / intervals, problem.end if k == intervals - 1 else None)
        if staged and durations:
            durations = durations[-1:] + nlp.add([problem.duration], [FREE])
        nlp.apply(collocation, first + inner + controls + knot + durations)
        if staged and k == 0:
            nlp.fix(first, problem.start)
    if staged and problem.end:
        nlp.fix(knot, problem.end)
    return nlp
