"""What the order of the fibres adds to the evidence, on the FODs of the real scan."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.stored import placed_nerve, stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.harmonics import rotation_matrices
from cranial_nerve_tract.track.evidence import judge_segments
from cranial_nerve_tract.track.field import make_field, scrambled
from cranial_nerve_tract.track.routes import Plan


def test_only_a_chiasm_of_unbroken_order_needs_less_evidence(philips_case):
    nerve, fods = placed_nerve(philips_case), stored(philips_case, stages.FODS)
    near = np.linalg.norm(fods.grid.points().reshape(-1, 3)[fods.voxels] - nerve.regions["chiasm"].centre, axis=1) < 8
    turns, coefficients = rotation_matrices(Rotation.random(near.sum(), 0).as_matrix()), fods.coefficients.copy()
    coefficients[near] = np.einsum("ni,nij->nj", coefficients[near], turns)
    broken = judge_segments(Plan(nerve), replace(fods, coefficients=coefficients), 0, Job())
    intact = philips_case.result()["segments"]
    assert [name for name, verdict in broken.items() if not verdict.supported] == ["chiasm"]
    assert intact["chiasm"]["weakest_order"] > 3 * abs(broken["chiasm"].alignment)
    assert intact["chiasm"]["threshold"] == pytest.approx(broken["chiasm"].threshold / 3, abs=0.01)
    assert intact["left_tract"]["threshold"] > 0.75


def test_a_voxel_is_scrambled_alike_whatever_else_the_corridor_holds(phantom_case):
    fods = stored(phantom_case, stages.FODS)
    whole, half = (
        scrambled(make_field(one), np.random.default_rng(0)).rows[1:]
        for one in (fods, fods.restricted_to(fods.voxels[::2]))
    )
    assert np.allclose(whole[::2], half, atol=1e-5)
    assert np.allclose(np.linalg.norm(whole[:, :45], axis=1), np.linalg.norm(fods.coefficients, axis=1), atol=1e-4)
    assert np.median(np.abs(whole[:, 1:6] - fods.coefficients[:, 1:6])) > 0.3 * np.median(np.abs(whole[:, 1:6]))
