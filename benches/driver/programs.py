"""Builds and runs the programs that the benchmark measures."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

Result = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
PEERS = ROOT / "benches" / "peers"
PR_SET_CHILD_SUBREAPER = 36


class Failure(Exception):
    """A figure could not be measured."""


def output(*command: object, cwd: Path = ROOT, env: dict[str, str] | None = None) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=cwd, env=env, text=True, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise Failure(f"`{Path(words[0]).name} {' '.join(words[1:])}` failed")
    return done.stdout


def results(text: str) -> list[Result]:
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


@cache
def built(kind: str, name: str) -> str:
    """The path of a bench or an example, built for release."""
    flags = ("--release", "--quiet", "--message-format=json-render-diagnostics")
    messages = results(output("cargo", "build", *flags, f"--{kind}", name))
    return str(next(m["executable"] for m in reversed(messages) if m.get("executable")))


def ours(*arguments: object) -> Result:
    return results(output(built("bench", "solve"), *arguments))[0]


@cache
def peer_python() -> Path:
    """The Python of a virtual environment that holds the peers."""
    venv, wanted = TARGET / "peers", PEERS / "requirements.txt"
    python, installed = venv / "bin" / "python", venv / wanted.name
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print(f"Installing the peers into {venv}", file=sys.stderr)
        output(sys.executable, "-m", "venv", venv)
        output(python, "-m", "pip", "install", "--quiet", "--requirement", wanted)
        shutil.copy(wanted, installed)
    return python


def peers(script: str, *arguments: object) -> list[Result]:
    # A forced OpenBLAS kernel or cache size can slow the peers down several times.
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    env |= {"OMP_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    return results(output(peer_python(), PEERS / script, *arguments, env=env))


def peak_kilobytes(*command: object) -> float:
    """The most memory that a program holds at once. It needs Linux."""
    if sys.platform != "linux":
        return float("nan")
    # A child of this process would start out with Python's peak. So a small shell starts the
    # program and ends at once, and this process adopts it.
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    script = '(sleep 0.1; exec "$@") >/dev/null 2>&1 & echo $!'
    _, status, usage = os.wait4(int(output("sh", "-c", script, "sh", *command)), 0)
    if status:
        raise Failure(f"`{Path(str(command[0])).name}` failed")
    return usage.ru_maxrss * 1.024


def rebuild_seconds(source: str, number: str) -> float:
    """The least time that a user's crate takes to build for release after `number` is edited."""
    if number not in source:
        raise Failure(f"the source to edit no longer holds `{number}`")
    crate = TARGET / "rebuild"
    (crate / "src").mkdir(parents=True, exist_ok=True)
    (crate / "Cargo.toml").write_text(
        '[workspace]\n[package]\nname = "rebuild"\nedition = "2024"\n'
        f"[dependencies]\nphs-ocp = {{ path = {json.dumps(str(ROOT))} }}\n"
    )
    shutil.copy(ROOT / "Cargo.lock", crate)
    times = []
    for edit in range(4):
        (crate / "src" / "main.rs").write_text(source.replace(number, f"{number}{edit}", 1))
        start = time.perf_counter()
        output("cargo", "build", "--release", "--quiet", "--target-dir", TARGET, cwd=crate)
        times.append(time.perf_counter() - start)
    return min(times[1:])
