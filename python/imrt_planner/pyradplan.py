"""Converts pyRadPlan's objects."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .case import MatrixCase

if TYPE_CHECKING:
    from pyRadPlan import StructureSet
    from pyRadPlan.dij import Dij


def from_pyradplan(dij: "Dij", cst: "StructureSet", probabilities: Sequence[float] | None = None) -> MatrixCase:
    """Converts the physical dose of a `dij`, with the structures of its `cst` on the dose grid.

    The intensities of a plan are then pyRadPlan's bixel weights. Several scenarios need their
    probabilities. A voxel counts in every structure that holds it: to cut overlaps as
    pyRadPlan's optimiser does, pass `cst.apply_overlap_priorities()`.
    """
    if cst.num_of_scenarios > 1:
        raise ValueError("the structures differ between CT scenarios, and a matrix case has one set")
    matrices = [matrix for matrix in dij.physical_dose.flat if matrix is not None]
    resampled = cst.resample_on_new_ct(cst.ct_image.resample_to_grid(dij.dose_grid))
    structures = {voi.name: voi.indices_numpy for voi in resampled.vois if len(voi.indices_numpy) > 0}
    voxel_cc = np.prod([dij.dose_grid.resolution[axis] for axis in "xyz"]) / 1000
    return MatrixCase(matrices, structures, probabilities, np.full(matrices[0].shape[0], voxel_cc))
