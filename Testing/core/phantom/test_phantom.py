import numpy as np
import pytest
from scipy.spatial import KDTree

from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.tensor import as_matrices, fit_tensors


def test_its_nerves_are_not_the_atlas(phantom):
    atlas = np.vstack([path.points for path in place(load_nerve("optic"), phantom.pose.to_world).paths.values()])
    distances = KDTree(np.vstack([tube.points for tube in phantom.bundles.values()])).query(atlas)[0]
    assert distances.mean() > 0.7
    assert 1.5 < distances.max() < 5


def test_the_saved_scans_fibres_run_along_its_nerves(phantom, phantom_files):
    tube, scan = phantom.bundles["LL"], read_dwi(phantom_files[0])
    tensors = fit_tensors(scan.cropped(scan.grid.window(tube.points)), Job())
    axes = np.linalg.eigh(as_matrices(tensors.sample(tube.points)))[1][:, :, 2]
    assert np.median(np.abs((axes * tube.tangents).sum(axis=1))) > 0.98


def test_the_noise_of_air_is_rayleigh(phantom):
    air = phantom.scan.image.data[:4, :4, -4:].astype(float)
    assert air.mean() / air.std() == pytest.approx(np.sqrt(np.pi / (4 - np.pi)), rel=0.05)
    assert air.mean() == pytest.approx(np.sqrt(np.pi / 2) * 1000 / phantom.spec.snr, rel=0.05)
