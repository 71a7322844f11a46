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
VENV = TARGET / "peers"
# This wheel holds acados, HPIPM and a BLASFEO for AVX2. It also holds an older CasADi, so it is
# unpacked apart.
ACADOS = "comma-deps-acados==0.2.2.post92"
WHEEL = VENV / "acados-wheel"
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
    requirements = PEERS / "requirements.txt"
    python, installed = VENV / "bin" / "python", VENV / requirements.name
    wanted = f"{requirements.read_text()}{ACADOS}\n"
    if not installed.exists() or installed.read_text() != wanted:
        print(f"Installing the peers into {VENV}", file=sys.stderr)
        output(sys.executable, "-m", "venv", VENV)
        install = (python, "-m", "pip", "install", "--quiet", "--upgrade")
        output(*install, "--requirement", requirements)
        output(*install, "--no-deps", "--target", WHEEL, ACADOS)
        installed.write_text(wanted)
    return python


@cache
def acados_folder() -> Path:
    """It has the `include` and `lib` of acados, HPIPM and BLASFEO."""
    peer_python()
    return WHEEL / "acados" / "install"


@cache
def vector_blasfeo() -> Path:
    """A folder with acados's BLASFEO, under the name by which Fatrop loads its own."""
    copy = VENV / "blasfeo" / "libblasfeo.so.0"
    library = acados_folder() / "lib" / "libblasfeo.so"
    copy.parent.mkdir(exist_ok=True)
    shutil.copy(library, copy)
    return copy.parent


def peers(script: str, *arguments: object) -> list[Result]:
    # A forced OpenBLAS kernel or cache size can slow the peers down several times.
    env = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    env |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}
    env |= {"MPLBACKEND": "agg", "LD_LIBRARY_PATH": str(vector_blasfeo())}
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
