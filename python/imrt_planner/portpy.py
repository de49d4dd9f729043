"""Reads a PortPy patient: JSON files that point into HDF5 files."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .case import MatrixCase, Structure


def from_portpy(
    folder: str | os.PathLike[str], beam_ids: Sequence[int | str] | None = None, *, full: bool = False
) -> MatrixCase:
    """Converts a patient's folder. It needs h5py, and not PortPy.

    The beams default to the planner's, and every stored beamlet is kept. The matrix is the
    sparse one, which leaves out far scatter, unless `full` is set. Its rows are PortPy's
    optimisation voxels, and then one without dose for what lies outside the calculation box.
    """
    patient = Path(folder)
    voxels = read_json(patient / "OptimizationVoxels_MetaData.json")
    row_of = read_array(patient, voxels["ct_to_dose_voxel_map_File"]).astype(np.int64)
    outside = int(row_of.max()) + 1
    row_of[row_of < 0] = outside
    ct_voxel_cc = float(np.prod(voxels["ct_voxel_resolution_xyz_mm"])) / 1000

    structures = {}
    volumes_cc = np.maximum(np.bincount(row_of.ravel(), minlength=outside + 1), 1) * ct_voxel_cc
    for entry in read_json(patient / "StructureSet_MetaData.json"):
        rows, counts = np.unique(row_of[read_array(patient, entry["structure_mask_3d_File"]) > 0], return_counts=True)
        if len(rows) > 0:
            structures[entry["name"]] = Structure(rows, counts * ct_voxel_cc)

    blocks, places = [], []
    for number, beam in enumerate(read_beams(patient, beam_ids)):
        u, v = (read_array(patient, beam["beamlets"][f"position_{axis}_mm_File"]).ravel() for axis in "xy")
        places.append(np.column_stack([np.full(len(u), number), u, v]))
        if full:
            block = sparse.csr_matrix(read_array(patient, beam["influenceMatrixFull_File"]), dtype=np.float32)
            block.resize(outside + 1, len(u))
        else:
            row, column, gy = read_array(patient, beam["influenceMatrixSparse_File"]).T
            block = sparse.csr_matrix((gy, (row.astype(int), column.astype(int))), (outside + 1, len(u)), np.float32)
        blocks.append(block)
    return MatrixCase([sparse.hstack(blocks, format="csr")], structures, None, volumes_cc, np.vstack(places))


def read_beams(patient: Path, ids: Sequence[int | str] | None) -> list[Any]:
    beams = {beam["ID"]: beam for beam in map(read_json, (patient / "Beams").glob("*.json"))}
    if ids is None:
        ids = read_json(patient / "PlannerBeams.json")["IDs"]
    if missing := [i for i in ids if i not in beams]:
        raise ValueError(f"{patient} lacks the beams {missing}; it has {sorted(beams, key=str)}")
    return [beams[i] for i in ids]


def read_json(path: Path) -> Any:  # noqa: ANN401
    return json.loads(path.read_text(encoding="utf-8"))


def read_array(patient: Path, reference: str) -> NDArray[Any]:
    """Follows a reference such as "Beam_0_Data.h5/beamlets/id"."""
    import h5py

    name, _, dataset = reference.partition(".h5")
    with h5py.File(patient / ("Beams" if name.startswith("Beam_") else "") / f"{name}.h5", "r") as file:
        return np.asarray(file[dataset])
