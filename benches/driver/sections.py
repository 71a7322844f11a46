"""Measures this library, and its peers in the same run, and prints Markdown tables.

Every time is the best of several runs, on one thread unless stated. The peers' set-up is not
counted, and ours is. The peers are installed from PyPI into target/peers, and their functions are
compiled there on first use.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from math import asinh, isclose, sqrt

from programs import (
    ROOT,
    VENV,
    Failure,
    Result,
    acados_folder,
    built,
    ours,
    peak_kilobytes,
    peers,
    rebuild_seconds,
)

Row = list[str]

PAPER = ("robot_arm", "aircraft", "hyper_sensitive")
NLPS = (
    ("robot_arm", 10, 4),
    ("robot_arm", 10, 8),
    ("robot_arm", 100, 4),
    ("aircraft", 12, 6),
    ("quadrotor", 10, 4),
    ("mass_chain", 10, 4),
)
FAILED = "FAILED"
# How closely objectives must agree, relative to their size. Two adaptive meshes differ more.
SAME_NLP, SAME_JOB = 1e-6, 1e-4


@dataclass(frozen=True)
class Scope:
    with_peers: bool
    # With none, every problem is measured.
    problems: list[str]
    rounds: int

    def has(self, problem: str) -> bool:
        return not self.problems or problem in self.problems


def settling_cost(x: float) -> float:
    """The mean of the hyper-sensitive problem's least costs from x to rest and from rest to x."""
    return (x**2 * sqrt(1 + x**4) + asinh(x**2)) / 4


# The first two are limits on ever finer meshes, to these digits.
OPTIMA = {
    "robot_arm": 9.1409117459,
    "aircraft": 170.565797,
    "hyper_sensitive": settling_cost(1.5) + settling_cost(1) + (1 - 1.5**4) / 4,
}


def milliseconds(result: Result) -> str:
    return f"{1e3 * result['seconds']:.2f}"


def timing(result: Result) -> str:
    notes = filter(None, [str(result["iterations"]), result.get("variant")])
    return f"{milliseconds(result)} ({'; '.join(notes)})"


def fastest(runs: Iterable[Result]) -> Result:
    return min(runs, key=lambda run: run["seconds"])


def best(candidates: list[Result], peer: str, own: Result, agreement: float) -> Result:
    """A peer's fastest run among those that found the same objective as we did."""
    runs = [run for run in candidates if run["peer"] == peer and run["converged"]]
    same = [run for run in runs if isclose(run["objective"], own["objective"], rel_tol=agreement)]
    if not same:
        found = sorted({round(run["objective"], 6) for run in runs})
        raise Failure(f"our objective is {own['objective']:.6f}, but {peer} found {found}")
    return fastest(same)


def each(row: Callable[..., Row], cases: Iterable[tuple[object, ...]]) -> Iterator[Row]:
    """A row per case. One that fails says why, and does not stop the rest."""
    for case in cases:
        try:
            yield row(*case)
        except Failure as failure:
            yield [str(case[0]), f"{FAILED}: {failure}"]


def in_turn(cases: Sequence[tuple[object, ...]], scope: Scope) -> list[Result]:
    """The fastest run of each case. They take turns, so that a busy spell does not favour one."""
    rounds = [[ours(*case) for case in cases] for _ in range(scope.rounds)]
    return [fastest(runs) for runs in zip(*rounds, strict=True)]


def nlp(scope: Scope) -> Iterator[Row]:
    """One NLP at a tolerance of 1e-8, from the same start: milliseconds (iterations)."""
    names = ["IPOPT", "Fatrop"] if scope.with_peers else []

    def row(problem: str, intervals: int, points: int) -> Row:
        own_runs: list[Result] = []
        runs: list[Result] = []
        # Both sides take turns, so that a busy spell does not favour one.
        for _ in range(scope.rounds):
            own_runs.append(ours("nlp", problem, intervals, points, 1))
            if scope.with_peers:
                runs += peers("nlp.py", VENV / "compiled", problem, intervals, points)
        own = fastest(own_runs)
        cells = [problem, f"{intervals} x {points}", f"{own['objective']:.6f}"]
        cells.append(timing(own))
        if scope.with_peers:
            rivals = [best(runs, name, own, SAME_NLP) for name in names]
            cells += map(timing, rivals)
            cells.append(f"{min(r['seconds'] for r in rivals) / own['seconds']:.1f}")
        return cells

    yield ["problem", "mesh", "objective", "ours", *names] + ["times faster"] * scope.with_peers
    yield from each(row, (case for case in NLPS if scope.has(case[0])))


def jobs(scope: Scope) -> Iterator[Row]:
    """A whole adaptive job at a tolerance of 1e-6, and the relative error of its objective."""
    counts = ["points", "refinements", "iterations"]

    def row(problem: str) -> Row:
        def figures(run: Result) -> Row:
            return [f"{abs(run['objective'] / OPTIMA[problem] - 1):.0e}", milliseconds(run)]

        own_runs: list[Result] = []
        runs: list[Result] = []
        for _ in range(scope.rounds):
            own_runs.append(ours("job", problem))
            if scope.with_peers:
                runs += peers("job.py", problem)
        own = fastest(own_runs)
        cells = [problem, *(str(own[count]) for count in counts), *figures(own)]
        if scope.with_peers:
            rival = best(runs, "ASSET", own, SAME_JOB)
            cells += [*figures(rival), f"{rival['seconds'] / own['seconds']:.1f}"]
        return cells

    theirs = ["ASSET's error", "ASSET, ms", "times faster"] * scope.with_peers
    yield ["problem", *counts, "our error", "ours, ms", *theirs]
    yield from each(row, zip(filter(scope.has, PAPER)))


def memory(scope: Scope) -> Iterator[Row]:
    """The peak resident memory of each example."""

    def row(example: str) -> Row:
        return [example, f"{peak_kilobytes(built('example', example)) / 1e3:.1f}"]

    yield ["example", "MB"]
    yield from each(row, zip(filter(scope.has, PAPER)))


def scaling(scope: Scope) -> Iterator[Row]:
    """The robot arm's NLP on more and more intervals of 4 points."""
    costs = ["us per iteration and interval", "growth", "kB per interval, of the whole process"]
    yield ["intervals", "ms", "iterations", *costs]
    first, sizes = None, (100, 1_000, 10_000)
    results = in_turn([("nlp", "robot_arm", intervals, 4, 1) for intervals in sizes], scope)
    for intervals, own in zip(sizes, results, strict=True):
        peak = peak_kilobytes(built("bench", "solve"), "once", "robot_arm", intervals, 4)
        cost = 1e6 * own["seconds"] / own["iterations"] / intervals
        first = first or cost
        figures = [f"{cost:.2f}", f"{cost / first:.2f}", f"{peak / intervals:.1f}"]
        yield [str(intervals), milliseconds(own), str(own["iterations"]), *figures]


def threads(scope: Scope) -> Iterator[Row]:
    """The robot arm's NLP on intervals of 4 points, with one thread and with two."""
    yield ["intervals", "one, ms", "two, ms", "times faster", "same result"]
    for intervals in (10, 100, 1_000):
        one, two = in_turn([("nlp", "robot_arm", intervals, 4, count) for count in (1, 2)], scope)
        same = all(one[key] == two[key] for key in ("objective", "iterations"))
        ratio = f"{one['seconds'] / two['seconds']:.2f}"
        yield [str(intervals), milliseconds(one), milliseconds(two), ratio, "yes" if same else "NO"]


def loop(scope: Scope) -> Iterator[Row]:
    """The quadrotor's control loop of 400 steps. acados has its best mean and its best slowest."""
    own_runs: list[Result] = []
    runs: list[Result] = []
    for _ in range(scope.rounds):
        own_runs.append(ours("loop"))
        if scope.with_peers:
            runs += peers("acados.py", VENV / "compiled", acados_folder())
    ways = {way: [run[way] for run in own_runs] for way in own_runs[0]}
    if scope.with_peers:
        ways["acados"] = [run for run in runs if run["converged"]]
        if not ways["acados"]:
            raise Failure("acados did not fly the loop")
    least = {
        way: {key: min(run[key] for run in runs) for key in ("seconds", "slowest")}
        for way, runs in ways.items()
    }
    ratios = ["times faster than acados", "in the slowest step"] * scope.with_peers
    yield ["controller", "cost", "mean, us", "slowest step, us", *ratios]
    for way, times in least.items():
        cells = [way, f"{fastest(ways[way])['cost']:.2f}"]
        cells += [f"{1e6 * seconds:.1f}" for seconds in times.values()]
        if scope.with_peers:
            cells += [f"{least['acados'][key] / seconds:.2f}" for key, seconds in times.items()]
        yield cells


def rebuild(_: Scope) -> Iterator[Row]:
    """A release build of a user's crate after a number in its source is edited."""
    yield ["program", "seconds", "times the row above"]
    arm = (ROOT / "examples/robot_arm.rs").read_text()
    chain = (ROOT / "benches/solve/mass_chain.rs").read_text()
    chain += arm[arm.index("fn main") :].replace("RobotArm", "MassChain")
    empty = 'fn main() { println!("1"); }'
    above = None
    for name, source, number in (
        ("empty", empty, "1"),
        ("robot_arm", arm, "rho^3) / 3"),
        ("mass_chain", chain, "-9.80665"),
        ("aircraft", (ROOT / "examples/aircraft.rs").read_text(), "20.0468"),
    ):
        seconds = rebuild_seconds(source, number)
        yield [name, f"{seconds:.2f}", f"{seconds / above:.1f}" if above else ""]
        above = seconds


SECTIONS = {
    section.__name__: section for section in (nlp, jobs, memory, scaling, threads, loop, rebuild)
}


def prepare(scope: Scope) -> None:
    """Compiles the peers' functions on every core. What is done is kept if this is interrupted."""

    def compile_one(case: tuple[str, int, int], plugin: str) -> None:
        peers("nlp.py", VENV / "compiled", *case, plugin)

    peers("acados.py", VENV / "compiled", acados_folder())
    work = product((case for case in NLPS if scope.has(case[0])), ("fatrop", "ipopt"))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda pair: compile_one(*pair), work))


def print_section(name: str, scope: Scope) -> bool:
    """Whether every figure was measured."""
    print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n")
    complete = True
    try:
        for index, row in enumerate(SECTIONS[name](scope)):
            rule = "\n" + "| --- " * len(row) + "|" if index == 0 else ""
            print(f"| {' | '.join(row)} |{rule}", flush=True)
            complete &= not row[-1].startswith(FAILED)
    except Failure as failure:
        print(f"\n{FAILED}: {failure}")
        return False
    return complete


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--no-peers", action="store_true", help="measure this library alone")
    parser.add_argument("--prepare", action="store_true", help="only install and compile the peers")
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        choices=sorted({*PAPER, *(case[0] for case in NLPS)}),
        help="keep the sections nlp, jobs and memory to this problem; it may be repeated",
    )
    parser.add_argument("--rounds", type=int, default=4, help="the turns that each side takes")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    scope = Scope(not arguments.no_peers, arguments.only, arguments.rounds)
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section `{unknown[0]}`; choose from {', '.join(SECTIONS)}")
    if arguments.prepare:
        try:
            return prepare(scope)
        except Failure as failure:
            sys.exit(f"{FAILED}: {failure}")
    complete = [print_section(name, scope) for name in arguments.sections or SECTIONS]
    sys.exit(0 if all(complete) else 1)


if __name__ == "__main__":
    main()
