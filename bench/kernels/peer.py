"""Times OpenBLAS and QDLDL: one JSON request on each line in, one JSON answer on each line out."""

import functools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import qdldl
import scipy.sparse
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_info, threadpool_limits

Seconds = dict[str, float]


def fastest(*variants: Callable[[], object], reset: Callable[[], object] = lambda: None) -> Seconds:
    """Returns the least wall time and the least CPU time among some ways to do one job."""
    walls, cpus = [], []
    for variant in variants:
        reset()
        wall, cpu = time.perf_counter(), time.process_time()
        variant()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return {"Wall": min(walls), "CPU": min(cpus)}


@functools.lru_cache(maxsize=1)
def operands(precision: str, n: int) -> tuple[Any, Any]:
    """Returns a matrix either triangle of which is positive definite, and room for a result."""
    a = np.random.default_rng(1).uniform(-1, 1, (n, n)) + n * np.eye(n)
    a = np.asfortranarray(a, dtype=np.float32 if precision == "s" else np.float64)
    return a, a.copy(order="F")


def dense(routine: str, n: int, threads: int) -> Seconds:
    """Times a routine, on both triangles where it has the choice."""
    a, c = operands(routine[0], n)
    call = getattr(lapack if routine.endswith("potrf") else blas, routine)
    if routine.endswith("gemm"):
        variants = [functools.partial(call, 1.0, a, a, c=c, trans_b=1, overwrite_c=1)]
    elif routine.endswith("syrk"):
        variants = [functools.partial(call, 1.0, a, c=c, lower=lower, overwrite_c=1) for lower in (0, 1)]
    else:
        variants = [functools.partial(call, c, lower=lower, clean=0, overwrite_a=1) for lower in (0, 1)]
    with threadpool_limits(threads):
        return fastest(*variants, reset=lambda: np.copyto(c, a))


def sparse(matrix: dict[str, Any], runs: int) -> list[Seconds]:
    """Times the first factorisation with its analysis, a later one, and a solve."""
    n = matrix["Rows"]
    upper = scipy.sparse.csc_matrix((matrix["Values"], matrix["Index"], matrix["Start"]), shape=(n, n), dtype=float)
    solver, b = qdldl.Solver(upper, upper=True), np.ones(n)
    jobs = (lambda: qdldl.Solver(upper, upper=True), lambda: solver.update(upper, upper=True), lambda: solver.solve(b))
    return [fastest(*[job] * runs) for job in jobs]


def main() -> None:
    """Names the library and its kernel, and then answers requests."""
    used = [info for info in threadpool_info() if "scipy.libs" in info["filepath"]] or threadpool_info()
    print(
        json.dumps(" ".join(str(used[0].get(key)) for key in ("internal_api", "version", "architecture"))), flush=True
    )
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(sparse(**request) if "matrix" in request else dense(**request)), flush=True)


if __name__ == "__main__":
    main()
