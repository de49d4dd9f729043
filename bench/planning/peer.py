"""Solves a conic problem with one peer, and prints the outcome as JSON.

The arguments are the peer's name and a folder that holds problem.json and the entries of G.
The time is the peer's own, from its data in memory to its answer.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

TOLERANCE = 1e-6
KINDS = ["zero", "orthant", "second-order", "power"]


@dataclass
class Problem:
    """Minimise c.y subject to h - Gy in the cones, whose rows are sorted by kind."""

    c: NDArray[np.float64]
    g: Any
    h: NDArray[np.float64]
    zeros: int
    orthant: int
    socs: list[int]
    alphas: list[float]


def load(folder: Path) -> Problem:
    data = json.loads((folder / "problem.json").read_text())
    entries = np.fromfile(folder / "entries", dtype=[("row", "<i4"), ("col", "<i4"), ("value", "<f8")])
    c, h = np.array(data["C"], float), np.array(data["H"], float)
    rows: dict[str, list[int]] = {kind: [] for kind in KINDS}
    socs: list[int] = []
    alphas: list[float] = []
    start = 0
    for kind, length, count, alpha in data["Cones"]:
        rows[kind] += range(start, start + length)
        start += length
        socs += [length // count] * count if kind == "second-order" else []
        alphas += [alpha] * count if kind == "power" else []
    order = [row for kind in KINDS for row in rows[kind]]
    g = sparse.csr_matrix((entries["value"], (entries["row"], entries["col"])), shape=(len(h), len(c)))
    return Problem(c, g[order].tocsc(), h[order], len(rows["zero"]), len(rows["orthant"]), socs, alphas)


# A peer converts the problem, and returns the call to time. That returns the objective and the iterations.
Solve = Callable[[], tuple[float, int]]


def cvxopt_dense(p: Problem) -> Solve:
    import cvxopt

    dense = p.g.toarray()
    c, g, h = cvxopt.matrix(p.c), cvxopt.matrix(dense[p.zeros :]), cvxopt.matrix(p.h[p.zeros :])
    equations = (cvxopt.matrix(dense[: p.zeros]), cvxopt.matrix(p.h[: p.zeros])) if p.zeros else ()
    options = {"show_progress": False, "abstol": TOLERANCE, "reltol": TOLERANCE, "feastol": TOLERANCE}
    cones = {"l": p.orthant, "q": p.socs, "s": []}

    def solve() -> tuple[float, int]:
        answer = cvxopt.solvers.conelp(c, g, h, cones, *equations, kktsolver="chol", options=options)
        return answer["primal objective"], answer["iterations"]

    return solve


def clarabel_faer(p: Problem) -> Solve:
    import clarabel

    cones = [clarabel.ZeroConeT(p.zeros), clarabel.NonnegativeConeT(p.orthant)]
    cones += [clarabel.SecondOrderConeT(n) for n in p.socs] + [clarabel.PowerConeT(a) for a in p.alphas]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_threads = False, "faer", os.cpu_count()
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE
    none = sparse.csc_matrix((len(p.c), len(p.c)))

    def solve() -> tuple[float, int]:
        answer = clarabel.DefaultSolver(none, p.c, p.g, p.h, cones, settings).solve()
        return answer.obj_val, answer.iterations

    return solve


def ecos_sparse(p: Problem) -> Solve:
    import ecos

    g, h = p.g[p.zeros :], p.h[p.zeros :]
    equations = (p.g[: p.zeros], p.h[: p.zeros]) if p.zeros else ()
    tolerances = {"abstol": TOLERANCE, "reltol": TOLERANCE, "feastol": TOLERANCE}

    def solve() -> tuple[float, int]:
        answer = ecos.solve(p.c, g, h, {"l": p.orthant, "q": p.socs}, *equations, verbose=False, **tolerances)
        return answer["info"]["pcost"], answer["info"]["iter"]

    return solve


def scs_direct(p: Problem) -> Solve:
    import scs

    data, cones = {"A": p.g, "b": p.h, "c": p.c}, {"z": p.zeros, "l": p.orthant, "q": p.socs, "p": p.alphas}

    def solve() -> tuple[float, int]:
        answer = scs.solve(data, cones, verbose=False, eps_abs=TOLERANCE, eps_rel=TOLERANCE)
        return answer["info"]["pobj"], answer["info"]["iter"]

    return solve


def blas_kernels() -> str:
    from threadpoolctl import threadpool_info

    used = [info for info in threadpool_info() if "cvxopt" in info["filepath"] and "architecture" in info]
    return ", ".join(f"OpenBLAS {info['architecture']} on {info['num_threads']} threads" for info in used)


def main() -> None:
    peers = {"CVXOPT": cvxopt_dense, "Clarabel": clarabel_faer, "ECOS": ecos_sparse, "SCS": scs_direct}
    solve = peers[sys.argv[1]](load(Path(sys.argv[2])))
    print("ready", flush=True)
    start = time.perf_counter()
    objective, iterations = solve()
    seconds = time.perf_counter() - start
    objective = objective if objective is not None and math.isfinite(objective) else -1
    print(json.dumps({"Objective": objective, "Iterations": iterations, "Wall": seconds, "Note": blas_kernels()}))


if __name__ == "__main__":
    main()
