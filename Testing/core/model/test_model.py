import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.cone import project_onto_cone
from cranial_nerve_tract.model.csd import fit_fods
from cranial_nerve_tract.model.harmonics import basis, rotation_matrices, spread_directions
from cranial_nerve_tract.model.responses import estimate_responses
from cranial_nerve_tract.model.tensor import as_matrices, fit_tensors, fractional_anisotropy, mean_diffusivity
from cranial_nerve_tract.phantom.spec import PhantomSpec
from cranial_nerve_tract.phantom.tissues import CSF, GREY, WHITE
from cranial_nerve_tract.volume import Volume

seeds = st.integers(0, 10**6)
GRADIENTS = PhantomSpec().gradients()


def scan_of(signals):
    return DiffusionScan(Volume(np.array(signals, np.float32)[:, None, None], np.eye(4)), GRADIENTS)


@given(seeds)
def test_the_cone_projection_agrees_with_scipys_dual(seed):
    random = np.random.default_rng(seed)
    normals, point = random.normal(size=(random.integers(1, 40), 12)) + 0.4, random.normal(size=12)
    expected = point + normals.T @ nnls(normals.T, -point)[0]
    project_onto_cone(normals, point)
    assert point == pytest.approx(expected, abs=1e-6)


def test_the_harmonics_are_orthonormal():
    values = basis(spread_directions(4000))
    assert values.T @ values * 4 * np.pi / 4000 == pytest.approx(np.eye(45), abs=2e-3)


@given(seeds)
def test_a_rotated_lobe_is_the_lobe_of_the_rotated_axis(seed):
    rotation, axis = Rotation.random(rng=seed).as_matrix(), np.array([[0.6, 0.0, 0.8]])
    assert basis(axis) @ rotation_matrices(rotation[None])[0] == pytest.approx(basis(axis @ rotation.T), abs=1e-8)


@given(seeds)
def test_a_known_tensor_is_recovered(seed):
    rotation = Rotation.random(rng=seed).as_matrix()
    tensor = rotation @ np.diag([1.7e-3, 0.3e-3, 0.3e-3]) @ rotation.T
    signal = 700 * np.exp(
        -GRADIENTS.bvalues * np.einsum("ni,ij,nj->n", GRADIENTS.directions, tensor, GRADIENTS.directions)
    )
    fitted, empty = fit_tensors(scan_of([signal, 0 * signal]), Job(threads=1)).data[:, 0, 0]
    assert as_matrices(fitted) == pytest.approx(tensor, abs=1e-8)
    assert [fractional_anisotropy(fitted), mean_diffusivity(fitted) * 1000] == pytest.approx([0.799, 0.7667], abs=1e-3)
    assert not empty.any()


def test_responses_from_a_scan_separate_a_crossing_from_grey_matter_and_csf():
    white = WHITE.signal(GRADIENTS, spread_directions(400))
    scan = scan_of([*white, *[GREY.signal(GRADIENTS)] * 400, *[CSF.signal(GRADIENTS)] * 100])
    responses = estimate_responses(scan, fit_tensors(scan, Job()), np.ones(scan.grid.shape, bool))
    axes = np.array([[0.6, 0.8, 0], [0, 0, 1]])
    mixture = (
        0.25 * WHITE.signal(GRADIENTS, axes).sum(axis=0) + 0.2 * GREY.signal(GRADIENTS) + 0.3 * CSF.signal(GRADIENTS)
    )
    fods = fit_fods(scan_of([mixture, GREY.signal(GRADIENTS)]), responses, np.arange(2), Job())
    (wm, gm, csf), grey = np.sqrt(4 * np.pi) * np.column_stack([fods.coefficients[:, 0], fods.isotropic])
    # A FOD of degree 8 cannot be as sharp as these fibres, so it takes up some of the grey matter beside them.
    assert [wm + gm, csf] == pytest.approx([0.7, 0.3], abs=0.04)
    assert grey == pytest.approx([0, 1, 0], abs=0.01)
    amplitudes = basis(np.vstack([axes, axes.sum(axis=0) / np.sqrt(2)])) @ fods.coefficients[0]
    assert amplitudes[:2].min() > 10 * abs(amplitudes[2])
