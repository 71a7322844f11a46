"""Times acados on the quadrotor's control loop: acados.py FOLDER INSTALL.

It builds acados_loop.c in FOLDER against the acados in INSTALL, and prints a line of JSON for each
number of blocks that the horizon can be condensed to.
"""

import json
import subprocess
import sys
from pathlib import Path

import casadi as ca
from problems import Expression, quadrotor

BLOCKS = (1, 2, 3, 5, 10)


def write_model(folder: Path) -> None:
    """One step of RK4 and its Jacobian, which acados runs quicker than its own integrator."""
    x, u, h = ca.SX.sym("x", 12), ca.SX.sym("u", 4), ca.SX.sym("h")

    def rates(state: Expression) -> Expression:
        return ca.vertcat(*quadrotor(ca.vertsplit(state), ca.vertsplit(u)))

    stages = [rates(x)]
    for share in (0.5, 0.5, 1.0):
        stages.append(rates(x + share * h * stages[-1]))
    end = x + h / 6 * (stages[0] + 2 * stages[1] + 2 * stages[2] + stages[3])
    slopes = ca.densify(ca.jacobian(end, ca.vertcat(u, x)).T)
    code = ca.CodeGenerator("acados_model.c", {"casadi_int": "int"})
    code.add(ca.Function("advance", [x, u, h], [end], {"cse": True}))
    code.add(ca.Function("linearise", [x, u, h], [end, slopes], {"cse": True}))
    code.generate(f"{folder}/")


def build(program: Path, source: Path, install: Path) -> None:
    write_model(program.parent)
    headers = [
        f"-I{install}/include/{f}" for f in ("", "acados", "blasfeo/include", "hpipm/include")
    ]
    libraries = [f"-L{install}/lib", "-lacados", "-lhpipm", "-lblasfeo", "-lm"]
    path = f"-Wl,--disable-new-dtags,-rpath,{install}/lib"
    sources = [str(source), str(program.with_name("acados_model.c"))]
    command = ["cc", "-O2", "-march=native", *sources, *headers, *libraries, path]
    subprocess.run([*command, "-o", program], check=True)


def main() -> None:
    folder, install = map(Path, sys.argv[1:])
    folder.mkdir(exist_ok=True)
    program, here = folder / "acados_loop", Path(__file__)
    inputs = [here.with_name("acados_loop.c"), here.with_name("problems.py"), here]
    if not program.exists() or any(f.stat().st_mtime > program.stat().st_mtime for f in inputs):
        build(program, inputs[0], install)
    for blocks in BLOCKS:
        result = json.loads(subprocess.check_output([program, str(blocks)]))
        print(json.dumps(result | {"peer": "acados", "variant": f"{blocks} blocks"}))


if __name__ == "__main__":
    main()
