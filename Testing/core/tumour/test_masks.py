import nrrd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.masks import read_tumour_mask
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.tumour.mass import Mass
from cranial_nerve_tract.volume import Grid, Volume, translation
from support import DATA, needs_data
from support.tumours import CHIASM, Tumour, TumourSpec


@pytest.mark.parametrize("seed", range(4))
def test_distances_from_a_ball_are_right_on_any_grid(seed):
    random = np.random.default_rng(seed)
    centre, scales = random.uniform(-200, 200, 3), [*random.uniform(0.6, 1.6, 3) * random.choice([-1, 1], 3), 1]
    grid = Grid(
        (40,) * 3, translation(centre) @ rigid(random.uniform(-90, 90, 3)) @ np.diag(scales) @ translation([-20] * 3)
    )
    mass = Mass.from_mask(Volume(np.linalg.norm(grid.points() - centre, axis=-1) < 9, grid.affine))
    points = centre + random.normal(0, 8, (300, 3))
    assert mass.distance(points) == pytest.approx(np.linalg.norm(points - centre, axis=1) - 9, abs=1.2)
    assert mass.millilitres == pytest.approx(4 / 3 * np.pi * 0.9**3, rel=0.05)


@given(st.integers(0, 1000))
def test_a_grown_tumour_displaces_the_chiasm_as_asked_and_its_push_can_be_undone(seed):
    spec = TumourSpec.drawn(seed)
    tumour = Tumour(spec, np.eye(4), CHIASM[None], CHIASM)
    assert np.linalg.norm(tumour.pushed(CHIASM) - CHIASM) == pytest.approx(spec.displacement, abs=0.05)
    rays = np.random.default_rng(seed).normal(size=(50, 3))
    points = tumour.origin + rays / np.linalg.norm(rays, axis=1, keepdims=True) * np.linspace(21, 70, 50)[:, None]
    assert tumour.before(tumour.pushed(points)) == pytest.approx(points, abs=1e-6)


def test_a_segmentation_gives_its_tumour_and_not_its_other_segments(tmp_path):
    layers = np.zeros((2, 6, 6, 6), np.uint8)
    layers[0, 0], layers[0, 1], layers[1, :, 0, :2] = 1, 2, 1
    header = {"space": "LPS", "space directions": [[np.nan] * 3, *np.eye(3)], "space origin": [0, 0, 0]}
    for index, (name, layer, label) in enumerate((("Chiasm", 0, 1), ("Artery", 0, 2), ("Macroadenoma", 1, 1))):
        header |= {f"Segment{index}_Name": name, f"Segment{index}_Layer": layer, f"Segment{index}_LabelValue": label}
    path = tmp_path / "case.seg.nrrd"
    nrrd.write(str(path), layers, header)
    assert (read_tumour_mask(path).data == layers[1]).all()
    assert (read_tumour_mask(path, "artery").data == (layers[0] == 2)).all()
    with pytest.raises(cnt.InputError, match="Chiasm, Artery, Macroadenoma, and none is named cyst"):
        read_tumour_mask(path, "cyst")


@needs_data
def test_a_segmentation_that_slicer_saved_is_read():
    path = DATA / "formats/Segmentation.seg.nrrd"
    with pytest.raises(cnt.InputError, match="none is named tumour"):
        read_tumour_mask(path)
    assert (read_tumour_mask(path, "Cervical vertebral column").data == (nrrd.read(str(path))[0] == 2)).all()


@pytest.mark.parametrize(
    ("shift", "size", "cause"),
    [(0, 0, "is an empty mask"), (400, 8, "misses the head"), (0, 60, "too much for a tumour")],
)
def test_a_bad_mask_is_refused_and_the_case_is_untouched(case_copy, tmp_path, shift, size, cause):
    centre, before = np.add(case_copy.result()["rois"]["chiasm"]["centre"], shift), case_copy.manifest
    grid = Grid.around(centre, 2.0, margin=62)
    write_nifti(tmp_path / "mask.nii", Volume(np.linalg.norm(grid.points() - centre, axis=-1) < size, grid.affine))
    with pytest.raises(cnt.InputError, match=rf"mask\.nii .*{cause}"):
        cnt.relocate(case_copy, tumour=tmp_path / "mask.nii")
    assert (case_copy.manifest, case_copy.nerves) == (before, ["optic"])
