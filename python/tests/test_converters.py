import json

import imrt_planner as ip
import numpy as np
import pytest


def write_portpy_patient(h5py, folder):
    """Writes a patient whose voxels are pairs of CT voxels, with one slice outside the calculation box."""
    rng = np.random.default_rng(0)
    (folder / "Beams").mkdir(parents=True)

    def store(name, **arrays):
        with h5py.File(folder / ("Beams" if name.startswith("Beam_") else "") / f"{name}.h5", "a") as file:
            for key, array in arrays.items():
                file[key] = array
        return {f"{key}_File": f"{name}.h5/{key}" for key in arrays}

    def describe(name, data):
        (folder / f"{name}.json").write_text(json.dumps(data))

    rows = np.concatenate([np.repeat(np.arange(54), 2), np.full(36, -1)]).reshape(4, 6, 6)
    voxels = store("OptimizationVoxels_Data", ct_to_dose_voxel_map=rows)
    describe("OptimizationVoxels_MetaData", {"ct_voxel_resolution_xyz_mm": [1, 2, 2.5], **voxels})
    masks = {"PTV": np.s_[1, 2:4, 1:4], "CORD": np.s_[:, 5, 2:5]}
    entries = []
    for name, box in masks.items():
        mask = np.zeros(rows.shape, np.uint8)
        mask[box] = 1
        entries.append(
            {"name": name, "structure_mask_3d_File": store("StructureSet_Data", **{name: mask})[f"{name}_File"]}
        )
    describe("StructureSet_MetaData", entries)
    describe("PlannerBeams", {"IDs": [10, 2]})
    u, v = (axis.reshape(-1, 1) for axis in np.meshgrid([-2.5, 0, 2.5], [2.5, 0]))
    for beam in (2, 3, 10):
        name, full, size = f"Beam_{beam}_Data", rng.random((54, 6)), np.full((6, 1), 2.5)
        full[-1, -1] = 1
        row, column = np.nonzero(full > 0.3)
        ids = np.arange(6).reshape(-1, 1)
        beamlets = store(name, id=ids, position_x_mm=u, position_y_mm=v, width_mm=size, height_mm=size)
        entries = np.column_stack([row, column, full[row, column]])
        matrices = store(name, influenceMatrixSparse=entries, influenceMatrixFull=full)
        meta = {"ID": beam, "influenceMatrixSparse_tol": 0.3, "beamlets": beamlets, **matrices}
        describe(f"Beams/Beam_{beam}_MetaData", meta)


@pytest.mark.parametrize("full", [False, True])
def test_portpy_reads_the_same_from_a_patient(need, tmp_path, full):
    pp = need("portpy.photon")
    write_portpy_patient(need("h5py"), tmp_path / "Patient")
    data = pp.DataExplorer(data_dir=str(tmp_path))
    data.patient_id = "Patient"
    beams = pp.Beams(data, load_inf_matrix_full=full)
    theirs = pp.InfluenceMatrix(structs=pp.Structures(data), beams=beams, is_bev=True, is_full=full)

    case = ip.from_portpy(tmp_path / "Patient", full=full)
    assert case.matrices[0].toarray()[:-1] == pytest.approx(theirs.A if full else theirs.A.toarray(), rel=1e-6)
    plan = ip.plan_case(case, [("PTV", "Dmin >= 60 Gy"), ("CORD", "Dmean <= 10 Gy", 0.1)], fractions=30)
    gy = 30 * (theirs.A @ plan.intensities)
    assert plan.goals[0].value == pytest.approx(gy[theirs.get_opt_voxels_idx("PTV")].min(), rel=1e-5)
    inside = np.average(gy[theirs.get_opt_voxels_idx("CORD")], weights=theirs.get_opt_voxels_volume_cc("CORD"))
    assert plan.goals[1].value == pytest.approx(inside * 3 / 4, rel=1e-5)
    with pytest.raises(ValueError, match=r"lacks the beams \[7\]"):
        ip.from_portpy(tmp_path / "Patient", [2, 7])


def test_pyradplan_gets_our_dose_from_our_intensities(need):
    rp, sitk = need("pyRadPlan"), need("SimpleITK")
    boxes = {"Body": np.s_[1:-1, 1:-1, 1:-1], "Target": np.s_[6:10, 8:14, 10:16], "Organ": np.s_[4:10, 16:20, 18:24]}

    def image(array):
        result = sitk.GetImageFromArray(array)
        result.SetSpacing((5, 5, 5))
        return result

    def fill(box, inside, outside, dtype):
        array = np.full((16, 24, 30), outside, dtype)
        array[box] = inside
        return image(array)

    ct = rp.ct.create_ct(cube_hu=fill(boxes["Body"], 0, -1000, np.float32))
    types = {"Body": "EXTERNAL", "Target": "TARGET", "Organ": "OAR"}
    vois = [
        rp.cst.create_voi(name=name, voi_type=types[name], ct_image=ct, mask=fill(box, 1, 0, np.uint8))
        for name, box in boxes.items()
    ]
    cst = rp.StructureSet(vois=vois, ct_image=ct)
    pln = rp.PhotonPlan(machine="Generic")
    pln.prop_stf = {"gantry_angles": [0, 100], "couch_angles": [0, 0], "bixel_width": 10}
    pln.prop_dose_calc = {"dose_grid": {"resolution": {"x": 5, "y": 5, "z": 5}}}
    dij = rp.calc_dose_influence(ct, cst, rp.generate_stf(ct, cst, pln), pln)

    goals = [("Target", "Dmin >= 57 Gy", 10), ("Target", "Dmax <= 66 Gy"), ("Organ", "Dmean <= 1 Gy", 0.1)]
    plan = ip.plan_case(ip.from_pyradplan(dij, cst), goals, fractions=30)
    gy = 30 * sitk.GetArrayFromImage(dij.compute_result_ct_grid(plan.intensities)["physical_dose"])
    theirs = [gy[boxes["Target"]].min(), gy[boxes["Target"]].max(), gy[boxes["Organ"]].mean()]
    assert [g.value for g in plan.goals] == pytest.approx(theirs, abs=0.01)
    assert plan.goals[0].met
