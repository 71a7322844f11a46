"""Measures this library, and its peers in the same run, and prints Markdown tables.

Every time is the best of several runs, on one thread unless stated. The peers' set-up is not
counted, and ours is. The peers are installed from PyPI into target/peers.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isclose

from programs import ROOT, Failure, Result, built, ours, peak_kilobytes, peers, rebuild_seconds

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
MAPTOR_RUNS = 2
ROUNDS = 10
PEER_ROUNDS = 3
FAILED = "FAILED"
# How closely objectives must agree, relative to their size. Two adaptive meshes differ more.
SAME_NLP, SAME_JOB = 1e-6, 1e-4


def milliseconds(result: Result) -> str:
    return f"{1e3 * result['seconds']:.2f}"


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


def in_turn(cases: Sequence[tuple[object, ...]]) -> list[Result]:
    """The fastest run of each case. They take turns, so that a busy spell does not favour one."""
    rounds = [[ours(*case) for case in cases] for _ in range(ROUNDS)]
    return [fastest(runs) for runs in zip(*rounds, strict=True)]


def nlp(with_peers: bool) -> Iterator[Row]:
    """One NLP at a tolerance of 1e-8, from the same start: milliseconds (iterations)."""
    names = ["IPOPT", "Fatrop"] if with_peers else []

    def row(problem: str, intervals: int, points: int) -> Row:
        own_runs: list[Result] = []
        runs: list[Result] = []
        # Both sides take turns, so that a busy spell does not favour one.
        for _ in range(PEER_ROUNDS):
            own_runs.append(ours("nlp", problem, intervals, points, 1))
            if with_peers:
                runs += peers("nlp.py", problem, intervals, points)
        own = fastest(own_runs)
        cells = [problem, f"{intervals} x {points}", f"{own['objective']:.6f}"]
        cells.append(f"{milliseconds(own)} ({own['iterations']})")
        if with_peers:
            rivals = [best(runs, name, own, SAME_NLP) for name in names]
            cells += [f"{milliseconds(r)} ({r['iterations']}; {r['variant']})" for r in rivals]
            cells.append(f"{min(r['seconds'] for r in rivals) / own['seconds']:.1f}")
        return cells

    yield ["problem", "mesh", "objective", "ours", *names] + ["times faster"] * with_peers
    yield from each(row, NLPS)


def jobs(with_peers: bool) -> Iterator[Row]:
    """A whole adaptive job with default options."""
    counts = ["points", "refinements", "iterations"]

    def row(problem: str) -> Row:
        own = ours("job", problem)
        cells = [problem, f"{own['objective']:.7f}", *(str(own[count]) for count in counts)]
        cells.append(milliseconds(own))
        if with_peers:
            rival = best(peers("job.py", problem, MAPTOR_RUNS), "MAPTOR", own, SAME_JOB)
            cells += [f"{rival['objective']:.7f}", milliseconds(rival)]
            cells.append(f"{rival['seconds'] / own['seconds']:.0f}")
        return cells

    theirs = ["MAPTOR's objective", "MAPTOR, ms", "times faster"] * with_peers
    yield ["problem", "objective", *counts, "ours, ms", *theirs]
    yield from each(row, zip(PAPER))


def memory(_: bool) -> Iterator[Row]:
    """The peak resident memory of each example."""

    def row(example: str) -> Row:
        return [example, f"{peak_kilobytes(built('example', example)) / 1e3:.1f}"]

    yield ["example", "MB"]
    yield from each(row, zip(PAPER))


def scaling(_: bool) -> Iterator[Row]:
    """The robot arm's NLP on more and more intervals of 4 points."""
    costs = ["us per iteration and interval", "growth", "kB per interval, of the whole process"]
    yield ["intervals", "ms", "iterations", *costs]
    first, sizes = None, (100, 1_000, 10_000)
    results = in_turn([("nlp", "robot_arm", intervals, 4, 1) for intervals in sizes])
    for intervals, own in zip(sizes, results, strict=True):
        peak = peak_kilobytes(built("bench", "solve"), "once", "robot_arm", intervals, 4)
        cost = 1e6 * own["seconds"] / own["iterations"] / intervals
        first = first or cost
        figures = [f"{cost:.2f}", f"{cost / first:.2f}", f"{peak / intervals:.1f}"]
        yield [str(intervals), milliseconds(own), str(own["iterations"]), *figures]


def threads(_: bool) -> Iterator[Row]:
    """The robot arm's NLP on intervals of 4 points, with one thread and with two."""
    yield ["intervals", "one, ms", "two, ms", "times faster", "same result"]
    for intervals in (10, 100, 1_000):
        one, two = in_turn([("nlp", "robot_arm", intervals, 4, count) for count in (1, 2)])
        same = all(one[key] == two[key] for key in ("objective", "iterations"))
        ratio = f"{one['seconds'] / two['seconds']:.2f}"
        yield [str(intervals), milliseconds(one), milliseconds(two), ratio, "yes" if same else "NO"]


def loop(_: bool) -> Iterator[Row]:
    """The quadrotor's control loop: the mean over its steps, solved warm and solved cold."""
    own = ours("loop")
    yield ["start", "ms", "iterations", "slowest step, ms", "times faster"]
    for start in ("cold", "warm"):
        run = own[start]
        figures = [f"{run['iterations']:.1f}", f"{1e3 * run['slowest']:.2f}"]
        yield [start, milliseconds(run), *figures, f"{own['cold']['seconds'] / run['seconds']:.1f}"]


def rebuild(_: bool) -> Iterator[Row]:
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
    ):
        seconds = rebuild_seconds(source, number)
        yield [name, f"{seconds:.2f}", f"{seconds / above:.1f}" if above else ""]
        above = seconds


SECTIONS = {
    section.__name__: section for section in (nlp, jobs, memory, scaling, threads, loop, rebuild)
}


def print_section(name: str, with_peers: bool) -> bool:
    """Whether every figure was measured."""
    print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n")
    complete = True
    try:
        for index, row in enumerate(SECTIONS[name](with_peers)):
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
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section `{unknown[0]}`; choose from {', '.join(SECTIONS)}")
    complete = [
        print_section(name, not arguments.no_peers) for name in arguments.sections or SECTIONS
    ]
    sys.exit(0 if all(complete) else 1)


if __name__ == "__main__":
    main()
