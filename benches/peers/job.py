"""Times ASSET on one whole adaptive job: job.py PROBLEM. It prints a line of JSON per try.

The time is that of the one call that transcribes, solves and refines. Stating the problem is not
timed. Each problem has its own settings: the fastest that a random search found, among those that
leave the objective within 1e-5.
"""

import ctypes
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from aircraft_fits import DENSITY, INDUCED_DRAG, TEMPERATURE, THRUST, ZERO_LIFT_DRAG, polynomial

# Its wheel needs Intel's OpenMP, which pip puts where the loader does not look.
ctypes.CDLL(str(Path(sys.prefix) / "lib" / "libiomp5.so"), ctypes.RTLD_GLOBAL)
asset = import_module("asset_asrl")
vf, oc = asset.VectorFunctions, asset.OptimalControl

TOLERANCE = 1e-6
RUNS = 5
GUESS_NODES = 100
GRAVITY = 9.80665


def robot_arm() -> Any:
    rho, _, phi, *rates, _, u_rho, u_theta, u_phi = vf.Arguments(10).tolist()
    inertia = ((5 - rho) ** 3 + rho**3) / 3
    return vf.stack([*rates, u_rho / 5, u_theta / (inertia * vf.sin(phi) ** 2), u_phi / inertia])


def aircraft() -> Any:
    """ASSET shares no subexpressions, so what is used twice is an input of a second function."""
    mass = 16818.18
    h, v, gamma, _, load = vf.Arguments(5).tolist()
    exponent = 1.0228066 * vf.exp(-1.0 * polynomial(DENSITY, h)) - 1.0228055 - 0.12122693 * h
    mach = 1000 / 20.0468 * v / vf.sqrt(polynomial(TEMPERATURE, h))
    air = vf.stack([h, v, gamma, load, mach, 1.225 * 30e6 * vf.exp(exponent) * v**2])

    x = vf.Arguments(1)[0]
    ratios = [polynomial(a, x) / polynomial(b, x) for a, b in (ZERO_LIFT_DRAG, INDUCED_DRAG)]
    x, y = vf.Arguments(2).tolist()
    engine = polynomial([polynomial(row, x) for row in THRUST], y)

    h, v, gamma, load, mach, force = vf.Arguments(6).tolist()
    zero_lift, induced = (ratio.eval(mach) for ratio in ratios)
    drag = force * zero_lift + induced * (mass * GRAVITY) ** 2 * load**2 / force
    thrust = engine.eval(vf.stack([h, mach])) * (GRAVITY / 2.2)
    rates = [
        v * vf.sin(gamma),
        ((thrust - drag) / mass - GRAVITY * vf.sin(gamma)) / 1000,
        GRAVITY / 1000 * (load - vf.cos(gamma)) / v,
    ]
    return vf.stack(rates).eval(air)


def hyper_sensitive() -> Any:
    x, _, u = vf.Arguments(3).tolist()
    return u - x**3


@dataclass(frozen=True)
class Job:
    """Variables are numbered as ASSET has them: the states, the time, then the controls."""

    dynamics: Callable[[], Any]
    start: list[float]
    end: list[float]
    control_guess: list[float]
    duration: float
    scheme: str
    segments: int
    # A job minimises its duration, or else half the integral of these variables' squares.
    squared: list[int] = field(default_factory=list)
    bounds: list[tuple[str, int, float, float]] = field(default_factory=list)
    units: list[float] = field(default_factory=list)
    line_search: str = "NOLS"
    method: str = "optimize"
    error_factors: tuple[float, ...] = (10.0,)
    optimizer: dict[str, float] = field(default_factory=dict)


JOBS = {
    "robot_arm": Job(
        robot_arm,
        start=[4.5, 0, pi / 4, 0, 0, 0],
        end=[4.5, 2 * pi / 3, pi / 4, 0, 0, 0],
        control_guess=[0, 0, 0],
        duration=10,
        scheme="LGL5",
        segments=6,
        bounds=[("Path", control, -1.0, 1.0) for control in (7, 8, 9)],
        method="solve_optimize",
    ),
    "aircraft": Job(
        aircraft,
        start=[0, 0.12931, 0],
        end=[19.995, 0.29509, 0],
        control_guess=[1],
        duration=200,
        scheme="LGL7",
        segments=6,
        bounds=[
            ("Path", 0, -1.0, 21.0312),
            ("Path", 1, 0.003048, 0.6096),
            ("Path", 2, 0.0, pi / 2),
            ("Path", 4, -10.0, 10.0),
            ("Last", 3, 100.0, 350.0),
        ],
        units=[20, 0.6, 1, 200, 1],
    ),
    "hyper_sensitive": Job(
        hyper_sensitive,
        start=[1.5],
        end=[1],
        control_guess=[0],
        duration=10_000,
        scheme="LGL5",
        segments=10,
        squared=[0, 2],
        line_search="AUGLANG",
        # Its course here turns on rounding, so it has several tries.
        error_factors=(3.0, 5.0, 10.0, 15.0),
        optimizer={"MaxIters": 100, "QPPivotPerturb": 20, "DivEContol": 1e100, "DivKKTtol": 1e100},
    ),
}


def declare(job: Job) -> Any:
    states = len(job.start)
    ode = oc.ODEBase(job.dynamics(), states, len(job.control_guess))
    first, last = [*job.start, 0, *job.control_guess], [*job.end, job.duration, *job.control_guess]
    phase = ode.phase(job.scheme, list(np.linspace(first, last, GUESS_NODES)), job.segments)
    phase.setControlMode("NoSpline")
    if job.units:
        phase.setAutoScaling(True)
        phase.setUnits(np.array(job.units, dtype=float))
    phase.addBoundaryValue("First", range(states + 1), first[: states + 1])
    if job.squared:
        phase.addBoundaryValue("Last", range(states + 1), last[: states + 1])
        phase.addIntegralObjective(vf.Arguments(len(job.squared)).squared_norm() / 2, job.squared)
    else:
        phase.addBoundaryValue("Last", range(states), job.end)
        phase.addDeltaTimeObjective(1.0)
    for bound in job.bounds:
        phase.addLUVarBound(*bound)
    return phase


def tune(phase: Any, job: Job, error_factor: float) -> None:
    phase.setThreads(1, 1)
    phase.setAdaptiveMesh(True)
    phase.setMeshTol(TOLERANCE)
    phase.setMeshErrorEstimator("deboor")
    phase.setMeshErrFactor(error_factor)
    phase.setMeshIncFactor(5.0)
    phase.setMaxMeshIters(15)
    phase.setMaxSegments(600)
    phase.PrintMeshInfo = False
    optimizer = phase.optimizer
    optimizer.set_tols(*[TOLERANCE] * 4)
    optimizer.set_QPOrderingMode("MINDEG")
    optimizer.set_OptBarMode("LOQO")
    optimizer.set_OptLSMode(job.line_search)
    shared = {"PrintLevel": 3, "MaxIters": 300, "QPPivotPerturb": 8, "QPRefSteps": 0}
    for name, value in (shared | job.optimizer).items():
        setattr(optimizer, name, value)


def measure(job: Job, error_factor: float) -> dict[str, Any]:
    times = []
    for _ in range(RUNS):
        phase = declare(job)
        tune(phase, job, error_factor)
        start = time.perf_counter()
        flag = getattr(phase, job.method)()
        times.append(time.perf_counter() - start)
    duration = phase.returnTraj()[-1][len(job.start)]
    return {
        "peer": "ASSET",
        "converged": bool(phase.MeshConverged) and int(flag) == 0,
        "seconds": min(times),
        "objective": phase.optimizer.LastObjVal if job.squared else duration,
    }


def main() -> None:
    job = JOBS[sys.argv[1]]
    for error_factor in job.error_factors:
        print(json.dumps(measure(job, error_factor)))


if __name__ == "__main__":
    main()
