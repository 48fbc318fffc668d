"""A mirrored image, or another person's T1, stops the run."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.stored import stored
from cranial_nerve_tract import InputError
from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.errors import MismatchError
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.notices import ignore
from cranial_nerve_tract.register import belonging
from cranial_nerve_tract.register.linear import upright
from cranial_nerve_tract.volume import Volume
from support import PHILIPS

NAMES = ("dwi.nii", "T1w.nii")


@pytest.fixture(scope="module")
def head(philips_case):
    """With a score that asks for the check."""
    alignment = replace(stored(philips_case, stages.REGISTRATION), matches={"dwi_to_t1": 0.5})
    t1 = read_nifti(PHILIPS / "T1w.nii.gz")
    coarse = Volume(t1.data[::2, ::2, ::2], t1.affine @ np.diag([2, 2, 2, 1]))
    return read_dwi(PHILIPS / "dwi.nii.gz").mean_b0(), coarse, alignment


def test_a_mirrored_t1_stops_the_run_even_if_another_is_allowed(head):
    b0, t1, alignment = head
    frame = upright(alignment.template_to_world)
    mirror = frame @ np.diag([-1, 1, 1, 1]) @ np.linalg.inv(frame)
    with pytest.raises(InputError, match=r"dwi.nii fits T1w.nii far better mirrored \(0.8. against 0.4.\)"):
        belonging.check_belonging(
            b0, Volume(t1.data, mirror @ t1.affine), alignment, NAMES, ignore, allow_other_t1=True
        )


def test_another_head_is_refused(head):
    b0, _, alignment = head
    other = template_image("t1")
    with pytest.raises(MismatchError, match=r"T1w.nii seems to show another person"):
        belonging.check_belonging(
            b0, Volume(other.data, alignment.template_to_world @ other.affine), alignment, NAMES, ignore
        )


@pytest.mark.parametrize(
    ("scores", "codes"), [((0.45, 0.44), ["other_person"]), ((0.45, 0.3), []), ((0.65, 0.65), []), ((0, 0), [])]
)
def test_a_poor_fit_that_is_one_handed_passes_and_an_allowed_stranger_is_warned_of(head, monkeypatch, scores, codes):
    monkeypatch.setattr(belonging, "fits_both_ways", lambda *_: scores)
    warned = []
    belonging.check_belonging(*head, NAMES, lambda code, _: warned.append(code), allow_other_t1=True)
    assert warned == codes


def test_a_good_scan_is_not_fitted_again(head, philips_case, monkeypatch):
    monkeypatch.setattr(belonging, "fits_both_ways", lambda *_: pytest.fail("It was fitted again."))
    belonging.check_belonging(*head[:2], stored(philips_case, stages.REGISTRATION), NAMES, ignore)
