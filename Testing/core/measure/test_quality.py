import numpy as np
import pytest

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case.quality import quality_rows
from cranial_nerve_tract.measure.quality import assess_quality
from cranial_nerve_tract.preprocess.pyramid import reduced
from cranial_nerve_tract.volume import Volume, translation
from support.spoiling import small_pair, true_alignment

FIGURES = {"snr": {"b0": 20.0}}


def assess(phantom, b0, t1=None, figures=FIGURES):
    warnings, names = [], {"dwi": "dwi.nii", "t1": "T1w.nii"}
    nerves = [load_nerve("optic")]
    return assess_quality(
        "none",
        figures["snr"],
        figures,
        b0.grid,
        b0,
        t1,
        true_alignment(phantom),
        nerves,
        names,
        lambda code, message: warnings.append(message),
    ), warnings


def segments_with(quality, fault):
    return {name for name, one in quality["nerves"]["optic"].items() if one[fault]}


def blanked(phantom, image, how):
    places = phantom.pose.to_template(image.grid.points())
    brain = template_image("brain-mask").at(places) > 0
    return image.with_data(image.data * (brain if how == "skull-stripped" else brain | (places[..., 1] < 30)))


def test_a_case_records_the_phantoms_snr_and_full_coverage(phantom, phantom_case):
    quality = phantom_case.manifest["quality"]
    # The phantom's figure is white matter's, and grey matter is 1.3 times as bright.
    assert phantom.spec.snr < quality["snr"]["b0"] < 1.45 * phantom.spec.snr
    assert quality["snr"]["shells"][1] < 0.6 * quality["snr"]["b0"]
    assert {one["coverage"] for one in quality["nerves"]["optic"].values()} == {1.0}
    assert quality["removed"] == {"dwi": None, "t1": None}
    assert [label for label, _ in quality_rows(quality)] == ["SNR", "Motion", "Outliers", "Distortion", "Match"]
    assert quality_rows(None) == []


@pytest.mark.parametrize("how", ["skull-stripped", "defaced"])
def test_blanking_is_named_with_the_segments_that_it_took(phantom, how):
    b0, t1 = phantom.scan.mean_b0(), small_pair(phantom)[0].t1
    quality, (warning,) = assess(phantom, blanked(phantom, b0, how), t1)
    # The chiasm lies on the edge of the brain's mask.
    assert segments_with(quality, "blanked") - {"chiasm"} == {"left_nerve", "right_nerve"}
    assert f"dwi.nii looks {how}. These segments are lost: optic left_nerve, right_nerve" in warning
    quality, (warning,) = assess(phantom, b0, blanked(phantom, t1, how))
    assert not segments_with(quality, "blanked")
    assert f"T1w.nii looks {how}" in warning


def test_a_slab_and_coarse_voxels_are_warned_of_by_segment(phantom):
    b0 = phantom.scan.mean_b0()
    height = int(b0.grid.to_voxels(phantom.centreline("chiasm"))[:, 2].min())
    quality, (warning,) = assess(phantom, b0.cropped(np.s_[0:, 0:, height - 1 :]))
    assert "does not cover these segments of the optic nerve: left_nerve, right_nerve." in warning
    assert quality["nerves"]["optic"]["left_nerve"]["coverage"] < 0.7
    quality, (_, warning) = assess(phantom, reduced(b0, 3.0))
    assert segments_with(quality, "too_coarse") == {"left_nerve", "right_nerve"}
    assert "3.0 mm voxels of dwi.nii are too coarse" in warning
    quality, (slices, _) = assess(
        phantom, Volume(b0.data, b0.affine @ np.diag([1, 1, 2.5, 1]) @ translation([0, 0, -10]))
    )
    assert "has 5.0 mm slices" in slices
    assert ("Voxels", "2.0 × 2.0 × 5.0 mm; measures are diluted") in quality_rows(quality)


def test_noise_motion_and_lost_slices_are_warned_of(phantom):
    figures = {"snr": {"b0": 3.0}, "motion": {"max_mm": 8.0}, "outliers": {"share": 0.12}}
    noise, motion, slices = assess(phantom, phantom.scan.mean_b0(), figures=figures)[1]
    assert ("ratio of 3.0" in noise, "8.0 mm" in motion, "12% of the slices" in slices) == (True, True, True)
