"""Times pyRadPlan on a folder of DICOM files. The benchmark beside this file runs it.

Usage: peer.py DICOM_FOLDER SETUP.json RESULT.json
"""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyRadPlan
import SimpleITK
from pyRadPlan.optimization.objectives import MaxDVH, MinDVH, SquaredOverdosing

# As in pyRadPlan's examples: heavy penalties on the goals, and a lighter one on hot spots in the body.
PRIORITY_PER_WEIGHT = 100.0
BODY_PRIORITY = 100.0
BODY_SHARE = 0.6


@contextmanager
def timed(result: dict[str, Any], key: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    result[key] = {"Wall": time.perf_counter() - wall, "CPU": time.process_time() - cpu}


def make_plan(setup: dict[str, Any], gantry: list[float], beamlet_mm: float) -> pyRadPlan.PhotonPlan:
    plan = pyRadPlan.PhotonPlan(machine="Generic", num_of_fractions=1)
    plan.prop_stf = {
        "gantry_angles": gantry,
        "couch_angles": [0.0] * len(gantry),
        "bixel_width": beamlet_mm,
        "iso_center": np.array(setup["IsocentreMM"], dtype=float),
    }
    plan.prop_dose_calc = {"dose_grid": {"resolution": dict.fromkeys("xyz", setup["GridMM"])}}
    plan.prop_opt = {"solver": "ipopt"}
    return plan


def set_objectives(structures: dict[str, Any], setup: dict[str, Any]) -> None:
    for voi in structures.values():
        voi.objectives = []
    for goal in setup["Goals"]:
        priority = PRIORITY_PER_WEIGHT * goal["Weight"]
        if goal["AtLeast"]:
            objective = MinDVH(d=goal["Gy"], v_min=goal["Percent"], priority=priority)
        else:
            objective = MaxDVH(d=goal["Gy"], v_max=goal["Percent"], priority=priority)
        structures[goal["Structure"]].objectives.append(objective)
    highest_gy = max(goal["Gy"] for goal in setup["Goals"] if goal["AtLeast"])
    structures[setup["Body"]].objectives.append(
        SquaredOverdosing(d_max=BODY_SHARE * highest_gy, priority=BODY_PRIORITY)
    )


def main(folder: str, setup_file: str, result_file: str) -> None:
    setup = json.loads(Path(setup_file).read_text())
    ct, cst = pyRadPlan.load_patient(folder)
    structures = {voi.name: voi for voi in cst.vois}

    # Compiling its kernels is left out of the time.
    warm_up = make_plan(setup, [0.0], 20.0)
    pyRadPlan.calc_dose_influence(ct, cst, pyRadPlan.generate_stf(ct, cst, warm_up), warm_up)

    result: dict[str, Any] = {}
    plan = make_plan(setup, setup["Gantry"], setup["BeamletMM"])
    with timed(result, "Matrix"):
        stf = pyRadPlan.generate_stf(ct, cst, plan)
        dij = pyRadPlan.calc_dose_influence(ct, cst, stf, plan)
    matrix = dij.physical_dose.flat[0]
    result["Beamlets"], result["Entries"] = matrix.shape[1], int(matrix.nnz)

    if setup["Optimise"]:
        set_objectives(structures, setup)
        info: dict[str, Any] = {}
        with timed(result, "Plan"):
            fluence = pyRadPlan.fluence_optimization(ct, cst, stf, dij, plan, opt_info=info)
            dose = dij.compute_result_ct_grid(fluence)["physical_dose"]
        for clock in ("Wall", "CPU"):
            result["Plan"][clock] += result["Matrix"][clock]
        gy = SimpleITK.GetArrayFromImage(dose)
        inside = {name: gy[SimpleITK.GetArrayFromImage(voi.mask) > 0] for name, voi in structures.items()}
        result["GoalsGy"] = [float(np.percentile(inside[g["Structure"]], 100 - g["Percent"])) for g in setup["Goals"]]
        result["Iterations"] = info["num_iter"]
    Path(result_file).write_text(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
