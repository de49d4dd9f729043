"""Solves a conic problem with one peer, and prints the outcome as JSON.

The arguments are the peer's name and a folder that holds problem.json and the entries of G.
The time is the peer's own, from its data in memory to its answer.
"""

import ctypes.util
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
from threadpoolctl import threadpool_info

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


def load_best_blas() -> None:
    """CVXOPT's wheel brings an old OpenBLAS with one thread, which takes a new processor for an ancient one.

    So the system's comes first if there is one, and either gets the kernel that NumPy's chose.
    """
    os.environ["OPENBLAS_CORETYPE"] = next((i["architecture"] for i in threadpool_info() if "architecture" in i), "")
    if name := ctypes.util.find_library("openblas"):
        ctypes.CDLL(name, ctypes.RTLD_GLOBAL)


def cvxopt_dense(p: Problem) -> Solve:
    load_best_blas()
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


def blas_kernel() -> str:
    """Names the OpenBLAS that load_best_blas left for CVXOPT, if it ran."""
    loaded = [i for i in threadpool_info() if i["prefix"] == "libopenblas"]
    used = min(loaded, key=lambda i: "cvxopt" in i["filepath"], default=None)
    return f"OpenBLAS {used['version']}, {used['architecture']}, {used['num_threads']} threads" if used else ""


def peak_mb() -> float:
    """Returns this program's own peak memory where Linux tells it, and otherwise 0."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), 0.0)


def main() -> None:
    peers = {"CVXOPT": cvxopt_dense, "Clarabel": clarabel_faer, "ECOS": ecos_sparse, "SCS": scs_direct}
    solve = peers[sys.argv[1]](load(Path(sys.argv[2])))
    print("ready", flush=True)
    start = time.perf_counter()
    objective, iterations = solve()
    seconds = time.perf_counter() - start
    objective = objective if objective is not None and math.isfinite(objective) else -1
    print(
        json.dumps(
            {
                "Objective": objective,
                "Iterations": iterations,
                "Wall": seconds,
                "PeakMB": peak_mb(),
                "Note": blas_kernel(),
            }
        )
    )


if __name__ == "__main__":
    main()
