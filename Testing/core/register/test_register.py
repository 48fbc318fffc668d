import numpy as np
import pytest
from scipy import ndimage

from benchmarks.registration import CENTRES, TRIALS, centres_in_b0
from benchmarks.stored import stored
from cranial_nerve_tract import RegistrationError
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.builtin import register
from cranial_nerve_tract.volume import Volume, transform_points


def test_the_phantoms_pose_is_recovered(phantom, phantom_case):
    alignment = stored(phantom_case, stages.REGISTRATION)
    truth = phantom.pose.to_world(CENTRES)
    assert np.linalg.norm(alignment.from_template(CENTRES) - truth, axis=1).max() < 2.5
    assert np.linalg.norm(transform_points(alignment.dwi_to_world, truth) - truth, axis=1).max() < 0.5


@pytest.mark.parametrize("trial", ["tilted on all axes", "50 mm slab, moved"])
@pytest.mark.long
def test_a_real_head_with_its_neck_is_found_in_any_pose(philips_case, trial):
    alignment = stored(philips_case, stages.REGISTRATION)
    expected = transform_points(np.linalg.inv(alignment.dwi_to_world), alignment.from_template(CENTRES))
    centres, warnings = centres_in_b0(*TRIALS[trial])
    assert np.linalg.norm(centres - expected, axis=1).max() < 1.5
    assert warnings == []


@pytest.mark.long
def test_what_is_not_a_head_is_retried_and_then_refused():
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).random((50, 60, 50), np.float32), 1.5)
    with pytest.raises(RegistrationError, match=r"knee.nii and the template: the best of \d+ starts"):
        register(Volume(blobs, np.diag([3.0, 3, 3, 1])), None, Job(), dwi_name="knee.nii")
