"""Prints SciPy's answers to the fits and the battery of the tests. Run it from the project's root."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.optimize import curve_fit, linprog

Array = NDArray[np.float64]


def pinene(times: Array, k: Array) -> Array:
    rates = np.zeros((5, 5))
    for rate, (source, target) in zip(k, [(0, 1), (0, 2), (2, 3), (2, 4), (4, 2)], strict=True):
        rates[source, source] -= rate
        rates[target, source] += rate
    return np.array([100 * expm(rates * time)[:, 0] for time in times])


def marine(times: Array, unknowns: Array) -> Array:
    growth, death, first = unknowns[:7], unknowns[7:15], unknowns[15:]
    rates = np.diag(growth, -1) - np.diag(death + np.append(growth, 0))
    return np.array([expm(rates * time) @ first for time in times])


def fit(path: str, model: Callable[[Array, Array], Array], guess: Array) -> None:
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    times, measured = rows[:, 0], rows[:, 1:].ravel()

    def predicted(_: Array, *shares: float) -> Array:
        return model(times, guess * shares).ravel()

    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    shares, covariance = curve_fit(
        predicted, times, measured, np.ones(len(guess)), bounds=(0, np.inf), jac="3-point", **tight
    )
    errors = np.sqrt(np.diag(covariance))
    print(path, "has the sum of squares", np.sum((predicted(times, *shares) - measured) ** 2))
    print("  values", guess * shares, "\n  standard errors", guess * errors)
    print("  correlation of the fourth and fifth", covariance[3, 4] / (errors[3] * errors[4]))


def battery(hours: int) -> None:
    hour = np.arange(hours)
    turn = 2 * np.pi * hour / 24
    price = 70 + 30 * np.sin(turn - 2) + 20 * np.sin(2 * turn + 1) + 15 * np.sin(1.7 * hour)
    so_far = np.tril(np.ones((hours, hours)))
    gained = np.hstack([0.92 * so_far, -so_far / 0.92])
    limits = np.vstack([gained, -gained]), np.full(2 * hours, 5.0)
    answer = linprog(np.append(price, -price), *limits, gained[-1:], [0], bounds=(0, 2.5))
    print(f"the battery over {hours} hours costs {answer.fun!r}")


if __name__ == "__main__":
    np.set_printoptions(precision=6, linewidth=200)
    fit("examples/pinene.csv", pinene, np.full(5, 1e-4))
    fit("tests/suite/measured/marine.csv", marine, np.array([0.5] * 7 + [0.2] * 8 + [1e4] * 8))
    battery(24)
    battery(168)
