"""An NLP's functions, as CasADi's solvers ask for them, summed from those of its pieces.

Each kind of piece is differentiated and compiled once. Written out for every interval, the same
arithmetic takes many minutes to compile, and no longer fits in the processor's cache.
"""

from collections import defaultdict

import casadi as ca
from problems import Expression
from transcription import Nlp, Piece

# What each function returns, under the names that the plugin checks.
SHARED = {"nlp": ["f", "g"], "nlp_f": ["f"], "nlp_g": ["g"], "nlp_jac_g": ["g", "jac_g_x"]}
OUTPUTS = {
    "ipopt": SHARED | {"nlp_grad_f": ["f", "grad_f_x"], "nlp_hess_l": ["triu_hess_gamma_x_x"]},
    "fatrop": SHARED
    | {
        "nlp_grad_f": ["grad_f_x"],
        "nlp_hess_l": ["grad_gamma_x", "hess_gamma_x_x"],
        "nlp_grad": ["f", "g", "grad_gamma_x", "grad_gamma_p"],
    },
}


def kernel(function: ca.Function, outputs: list[str]) -> tuple[ca.Function, list[ca.Sparsity]]:
    """Gives the nonzeros of one piece's outputs. A Hessian is its upper triangle."""
    z, weight = ca.SX.sym("z", function.numel_in(0)), ca.SX.sym("weight")
    cost, rows = function(z)
    multipliers = ca.SX.sym("multipliers", rows.numel())
    hessian, gradient = ca.hessian(weight * cost + ca.dot(multipliers, rows), z)
    known = {"f": cost, "g": rows, "grad_f_x": ca.gradient(cost, z), "grad_gamma_x": gradient}
    known |= {"jac_g_x": ca.jacobian(rows, z), "grad_gamma_p": ca.SX(0, 1)}
    values = [ca.triu(hessian) if "hess" in name else known[name] for name in outputs]
    nonzeros = [ca.vertcat(ca.SX(0, 1), *value.nonzeros()) for value in values]
    compiled = ca.Function("kernel", [z, weight, multipliers], nonzeros, {"cse": True})
    return compiled, [value.sparsity() for value in values]


def places(name: str, piece: Piece, row: int, column: int) -> set[tuple[int, int]]:
    """Where an entry of a piece's output goes in the NLP's."""
    if name == "f":
        return {(0, 0)}
    if name == "g":
        return {(piece.rows[row], 0)}
    if name == "jac_g_x":
        return {(piece.rows[row], piece.variables[column])}
    if name.startswith("grad"):
        return {(piece.variables[row], 0)}
    i, j = sorted((piece.variables[row], piece.variables[column]))
    return {(i, j)} if name.startswith("triu") else {(i, j), (j, i)}


def assemble(
    shape: tuple[int, int], values: Expression, terms: list[tuple[int, int, int]]
) -> Expression:
    """Adds up terms, each a row, a column and a place among `values`. A vector is dense."""
    if not terms:
        return ca.MX.zeros(*shape) if shape[1] == 1 else ca.MX(*shape)
    rows, columns, sources = ([term[k] for term in terms] for k in range(3))
    if shape[1] == 1:
        pattern = ca.Sparsity.dense(*shape)
    else:
        pattern = ca.Sparsity.triplet(*shape, rows, columns)
    index = {entry: k for k, entry in enumerate(zip(*pattern.get_triplet(), strict=True))}
    targets = [index[entry] for entry in zip(rows, columns, strict=True)]
    if sorted(targets) == list(range(pattern.nnz())):
        nonzeros = values[[source for _, source in sorted(zip(targets, sources, strict=True))]]
    else:
        ones = ca.DM.ones(len(terms))
        nonzeros = ca.DM.triplet(targets, sources, ones, pattern.nnz(), values.numel()) @ values
    return ca.sparsity_cast(ca.densify(nonzeros), pattern)


def function(nlp: Nlp, name: str, outputs: list[str]) -> ca.Function:
    n, m = len(nlp.guess), nlp.rows
    sizes = {"x": n, "p": 0} | (
        {"lam_f": 1, "lam_g": m} if name in ("nlp_grad", "nlp_hess_l") else {}
    )
    inputs = {key: ca.MX.sym(key, size) for key, size in sizes.items()}
    values: dict[str, list[Expression]] = defaultdict(list)
    terms: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    filled = dict.fromkeys(outputs, 0)
    kernels = {}
    for piece in nlp.pieces:
        if id(piece.function) not in kernels:
            kernels[id(piece.function)] = kernel(piece.function, outputs)
        compiled, patterns = kernels[id(piece.function)]
        has_multipliers = "lam_g" in inputs and piece.rows
        multipliers = inputs["lam_g"][piece.rows] if has_multipliers else ca.MX(len(piece.rows), 1)
        results = compiled.call([inputs["x"][piece.variables], inputs.get("lam_f", 0), multipliers])
        for output, result, pattern in zip(outputs, results, patterns, strict=True):
            values[output].append(result)
            entries = enumerate(zip(*pattern.get_triplet(), strict=True), filled[output])
            terms[output] += [
                (*at, k) for k, entry in entries for at in places(output, piece, *entry)
            ]
            filled[output] += pattern.nnz()
    shapes = {
        "f": (1, 1),
        "g": (m, 1),
        "jac_g_x": (m, n),
        "grad_f_x": (n, 1),
        "grad_gamma_x": (n, 1),
    }
    shapes["grad_gamma_p"] = (0, 1)
    results = [assemble(shapes.get(o, (n, n)), ca.vertcat(*values[o]), terms[o]) for o in outputs]
    return ca.Function(name, list(inputs.values()), results, list(inputs), outputs)


def functions(nlp: Nlp, plugin: str) -> list[ca.Function]:
    return [function(nlp, name, outputs) for name, outputs in OUTPUTS[plugin].items()]
