"""Dose matrices with their structures, and their form on disk."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


@dataclass(frozen=True)
class Structure:
    """Rows of the matrices, each with the cm³ of the structure that it stands for."""

    rows: ArrayLike
    volumes_cc: ArrayLike


@dataclass(frozen=True)
class MatrixCase:
    """One matrix per set-up scenario: voxels by beamlets, in Gy per fraction at unit intensity.

    The first scenario is the nominal one. Several need their probabilities. A structure is
    its rows from 0, a boolean mask over the rows, or a Structure. Beamlets are rows of
    (beam, u, v), in mm at the isocentre; smoothing needs them.
    """

    matrices: Sequence[Any]
    structures: Mapping[str, ArrayLike | Structure]
    probabilities: Sequence[float] | None = None
    volumes_cc: ArrayLike | None = None
    beamlets: ArrayLike | None = None

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the case as the folder that `imrt-planner plan` takes."""
        probabilities = [1.0] if self.probabilities is None else self.probabilities
        if len(self.matrices) != len(probabilities):
            raise ValueError(f"{len(self.matrices)} matrices need as many probabilities")
        manifest: dict[str, Any] = {
            "format": 1,
            "scenarios": [{"probability": float(p), "matrix": f"scenario{i}.npz"} for i, p in enumerate(probabilities)],
            "structures": {name: self._describe(name, s) for name, s in self.structures.items()},
        }
        if self.volumes_cc is not None:
            manifest["volumes"] = np.asarray(self.volumes_cc, float).tolist()
        if self.beamlets is not None:
            places = np.asarray(self.beamlets, float).tolist()
            manifest["beamlets"] = [{"beam": int(beam), "u": u, "v": v} for beam, u, v in places]
        path = Path(folder)
        path.mkdir(parents=True, exist_ok=True)
        for scenario, matrix in zip(manifest["scenarios"], self.matrices, strict=True):
            sparse.save_npz(path / scenario["matrix"], sparse.csr_matrix(matrix, dtype=np.float32), compressed=False)
        (path / "case.json").write_text(json.dumps(manifest), encoding="utf-8")
        return path

    def _describe(self, name: str, structure: ArrayLike | Structure) -> object:
        if isinstance(structure, Structure):
            return {"rows": self._describe(name, structure.rows), "volumes": np.asarray(structure.volumes_cc).tolist()}
        rows = np.asarray(structure)
        if rows.dtype != bool:
            return rows.tolist()
        if rows.shape != np.shape(self.matrices[0])[:1]:
            raise ValueError(f"the mask of {name!r} has the shape {rows.shape}, not one entry for each row")
        return np.flatnonzero(rows).tolist()
