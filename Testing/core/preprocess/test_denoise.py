import numpy as np
import pytest

from cranial_nerve_tract import Tools
from cranial_nerve_tract.backends.mrtrix import MrtrixEngine
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.preprocess.denoise import denoise
from cranial_nerve_tract.preprocess.spectrum import spectra
from support import needs_mrtrix


@pytest.mark.parametrize("shape", [(11, 10, 9, 17), (9, 8, 8, 140), (3, 3, 12, 60)])
def test_noise_falls_and_the_signal_stays(shape):
    random = np.random.default_rng(0)
    truth = random.uniform(0, 30, (*shape[:3], 3)) @ random.uniform(0, 1, (3, shape[3]))
    noisy = (truth + random.normal(size=shape)).astype(np.float32)
    assert (denoise(noisy, Job()) - truth).std() < 0.55


@pytest.mark.parametrize("seed", range(12))
def test_a_signal_without_noise_comes_back_whole_in_any_shape_and_at_any_thread_count(seed):
    random = np.random.default_rng(seed)
    shape = random.integers([1, 5, 5], 20)
    truth = (random.uniform(1, 30, (*shape, 2)) @ random.uniform(0, 1, (2, 14))).astype(np.float32)
    alone, shared = (denoise(truth, Job(threads=threads)) for threads in (1, 5))
    assert np.array_equal(alone, shared)
    assert np.allclose(alone, truth, atol=1e-3)


def test_an_empty_image_stays_empty():
    assert not denoise(np.zeros((6, 6, 6, 13), np.float32), Job()).any()


@needs_mrtrix
def test_it_removes_what_dwidenoise_removes(phantom):
    scan = phantom.scan.cropped(np.s_[30:54, 50:74, 10:26])
    noisy = scan.image.data.astype(np.float32)
    theirs = MrtrixEngine(Tools()).denoise(scan.with_data(noisy), Job()).image.data
    assert np.corrcoef((noisy - denoise(noisy, Job())).ravel(), (noisy - theirs).ravel())[0, 1] > 0.9


@pytest.mark.parametrize("size", [20, 70, 164])
@pytest.mark.parametrize("voxels", [0, 40, 343])
def test_the_leading_eigenvectors_span_what_numpys_do(size, voxels):
    random = np.random.default_rng(size)
    window = random.normal(size=(voxels, size)) + 30 * random.normal(size=(voxels, 6)) @ random.normal(size=(6, size))
    values, leading = spectra((window.T @ window)[None])
    true_values, true_vectors = np.linalg.eigh(window.T @ window)
    assert values[0] == pytest.approx(true_values, abs=1e-9 * true_values[-1])
    for count in (0, 1, 9):
        found, expected = leading(0, count), true_vectors[:, size - count :]
        assert found.shape == (size, count) and np.isfinite(found).all()
        assert window @ found @ found.T == pytest.approx(window @ expected @ expected.T, abs=1e-6)
