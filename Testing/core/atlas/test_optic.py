import itertools

import numpy as np
import pytest
from scipy.spatial import KDTree

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place, with_edits
from cranial_nerve_tract.atlas.regions import Region
from cranial_nerve_tract.io.nifti import read_nifti
from support import DATA, needs_data

OPTIC = place(load_nerve("optic"), lambda points: points)


def test_bundles_are_unbroken_and_named_by_lgn_then_eye():
    for name, bundle in OPTIC.bundles.items():
        pieces = [OPTIC.paths[path].points for path in bundle.paths]
        assert all(np.allclose(first[-1], second[0]) for first, second in itertools.pairwise(pieces))
        assert pieces[0][0] == pytest.approx(OPTIC.regions[bundle.regions[0]].centre)
        assert pieces[-1][-1] == pytest.approx(OPTIC.regions[bundle.regions[-1]].centre)
        assert "".join("R" if x > 0 else "L" for x in (pieces[-1][-1, 0], pieces[0][0, 0])) == name
    for name, path in OPTIC.paths.items():
        assert name.startswith("chiasm") or name.startswith("right") == (path.points[:, 0] > 0).all()


def test_the_chiasm_and_tracts_lie_on_the_templates_white_matter():
    points = np.vstack([path.points for name, path in OPTIC.paths.items() if "nerve" not in name])
    assert template_image("t1").sample(points).min() > 170


@needs_data
def test_the_intracranial_paths_lie_in_the_hcp842_optic_pathway():
    masks = [read_nifti(DATA / f"reference-masks/CNII_{side}.nii.gz") for side in "LR"]
    reference = KDTree(np.vstack([mask.grid.to_world(np.argwhere(mask.data)) for mask in masks]))
    points = np.vstack([path.points for path in OPTIC.paths.values()])
    assert reference.query(points[points[:, 1] <= 12])[0].max() < 1.5


def test_the_paths_follow_a_moved_region_and_leave_the_others():
    raised = Region(OPTIC.regions["chiasm"].centre + np.array([0, 0, 12]), 5.0, source="manual")
    edited = with_edits(OPTIC, {"chiasm": raised, "exclude_1": raised})
    assert np.linalg.norm(edited.paths["chiasm_LR"].points - raised.centre, axis=1).min() < 1
    assert edited.paths["left_nerve"].points[0] == pytest.approx(OPTIC.regions["left_orbit"].centre)
    assert edited.paths["left_nerve"].points[-1] == pytest.approx(edited.paths["chiasm_LL"].points[0])
    assert list(edited.exclusions) == ["exclude_1"]
