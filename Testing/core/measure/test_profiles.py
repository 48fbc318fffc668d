import subprocess
import sys
from dataclasses import replace

import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cranial_nerve_tract as cnt
from benchmarks import profiles as benchmark
from benchmarks.stored import stored
from cranial_nerve_tract.atlas.nerve import Bundle, Nerve, NervePath, load_nerve
from cranial_nerve_tract.atlas.placement import place, with_edits
from cranial_nerve_tract.atlas.regions import Region
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.findings import Reason
from cranial_nerve_tract.io.profiles import METRICS, read_profiles
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.measure.profiles import TractMeasures, crossing_share
from cranial_nerve_tract.measure.ruler import Ruler
from cranial_nerve_tract.measure.sampler import SUMS, Sampler
from cranial_nerve_tract.model.csd import fit_fods
from cranial_nerve_tract.model.fods import Fods
from cranial_nerve_tract.model.responses import estimate_responses
from cranial_nerve_tract.streamlines import Streamlines, resample_line
from cranial_nerve_tract.track.density import density
from cranial_nerve_tract.track.tract import BundleResult, Tract
from cranial_nerve_tract.track.verdict import Verdict
from cranial_nerve_tract.volume import Volume
from support import needs_mrtrix
from support.synthetic import GRID, PARAMETERS, lobes, uniform_fods

OPTIC = load_nerve("optic")
SIDES = {"left": -6.0, "right": 6.0}


def straight_nerve(name="olfactory"):
    paths = {side: NervePath(side, resample_line(np.array([[x, 0, 0], [x, 40, 0]]), 1.0)) for side, x in SIDES.items()}
    return Nerve(name, 3.0, PARAMETERS, {}, paths, {side: Bundle((side,), ()) for side in SIDES})


def straight_tract(nerve, lost=()):
    shifts = np.random.default_rng(0).uniform(-1, 1, (50, 1, 3))
    parts = {}
    for index, (side, path) in enumerate(nerve.paths.items()):
        lines = Streamlines.from_lines(path.points + shifts)
        labels = {"bundle": index, "segment": index, "supported": side not in lost}
        parts[side] = lines.with_values(**{key: np.full(len(lines.points), to, np.uint8) for key, to in labels.items()})
    return Tract(
        Streamlines.joined(list(parts.values())),
        {side: BundleResult(lines, side not in lost, 50, (0.1, 0.1)) for side, lines in parts.items()},
        {side: Verdict(2, 1, 1, 1, Reason.LOW_EVIDENCE if side in lost else None) for side in parts},
    )


def measured(nerve, tract, fods=None):
    """Radial diffusivity rises from 0.2 to 0.6 µm²/ms along the nerve."""
    tensors = np.zeros((*GRID.shape, 6), np.float32)
    tensors[..., 1] = 1.8e-3
    tensors[..., 0] = tensors[..., 2] = 2e-4 + 1e-5 * GRID.points()[..., 1]
    return TractMeasures(nerve, nerve, tract, Volume(tensors, GRID.affine), fods or uniform_fods(), np.eye(4))


def test_a_profile_reads_the_tensors_where_its_points_are():
    nerve = straight_nerve()
    points = measured(nerve, straight_tract(nerve)).points
    assert [(one.side, one.point) for one in points] == [(side, n) for side in SIDES for n in range(1, 7)]
    assert [one.position[1] for one in points[1:5]] == pytest.approx([11, 17, 23, 29], abs=0.1)
    for one in points:
        radial = 2e-4 + 1e-5 * one.position[1]
        fa = (1.8e-3 - radial) / np.sqrt(1.8e-3**2 + 2 * radial**2)
        expected = [fa, (1.8e-3 + 2 * radial) / 3, 1.8e-3, radial]
        assert [one.values[name] for name in METRICS[:4]] == pytest.approx(expected, rel=0.003)


def test_a_nerve_without_a_published_scheme_gets_a_point_every_2_mm():
    nerve = straight_nerve("own")
    assert len(measured(nerve, straight_tract(nerve)).points) == 2 * 20


def test_fibre_density_is_that_of_the_followed_lobe_alone():
    nerve, alone = straight_nerve(), uniform_fods()
    across = lobes(np.array([[1.0, 0, 0]])).astype(np.float32)
    crossed = replace(alone, coefficients=alone.coefficients + 2 * across)
    whole = 0.3  # the integral of `lobes`
    assert measured(nerve, straight_tract(nerve), crossed).points[2].values["fd"] == pytest.approx(whole, rel=0.1)
    assert measured(nerve, straight_tract(nerve), uniform_fods((1, 0, 0))).points[2].values["fd"] is None


def test_tissue_fractions_sum_to_one_and_grey_matter_needs_two_shells():
    nerve, fods = straight_nerve(), uniform_fods()
    white = fods.coefficients[:, :1]
    for isotropic, expected in (([2, 1], [0.25, 0.5, 0.25]), ([np.nan, 3], [0.25, None, 0.75])):
        values = measured(nerve, straight_tract(nerve), replace(fods, isotropic=white * isotropic)).points[0].values
        assert [values["wm"], values["gm"], values["csf"]] == pytest.approx(expected)


def test_an_unsupported_segment_has_places_but_no_values():
    nerve = straight_nerve()
    tract = straight_tract(nerve, lost=["left"])
    measures = measured(nerve, tract)
    assert {value for one in measures.points[:6] for value in one.values.values()} == {None}
    assert [one.position[0] for one in measures.points[:6]] == [-6] * 6
    summary = measures.summary(density(tract.supported_lines, GRID))
    assert set(summary["segments"]["left"].values()) == {None}
    assert summary["length_mm"] == summary["segments"]["right"]["length_mm"] == pytest.approx(40)
    assert summary["crossing_share"] is summary["volume_mm3"] is None


def test_a_tract_without_lines_or_fods_is_all_missing():
    verdicts = {name: Verdict(0, 1, 0, 0, Reason.NOT_COVERED) for name in OPTIC.segments}
    tract = Tract(
        Streamlines(), {name: BundleResult(Streamlines(), False, 0, (0, 0)) for name in OPTIC.bundles}, verdicts
    )
    measures = measured(OPTIC, tract, Fods.empty(GRID))
    assert (len(measures.points), len(measures.thesis_points)) == (90, 30)
    assert {value for one in measures.points + measures.thesis_points for value in one.values.values()} == {None}
    assert measures.summary(density(tract.lines, GRID))["volume_mm3"] is None


@given(st.tuples(*[st.floats(-10, 10)] * 3), st.floats(0.8, 1.1))
def test_point_24_is_the_chiasm_wherever_it_lies(shift, size):
    placed = place(OPTIC, lambda points: size * points + [40, -90, 200])
    centre = placed.regions["chiasm"].centre + shift
    ruler = Ruler(with_edits(placed, {"chiasm": Region(centre, 6.0)}), OPTIC)
    for stretches in ruler.sides.values():
        assert [one.count for one in stretches] == [20, 8, 17]
    assert 21 + ruler.read(centre[None], np.array([OPTIC.segments.index("chiasm")]))[1] == 24


def test_the_crossing_share_does_not_depend_on_how_well_each_nerve_and_tract_is_tracked():
    def share(eyes, lgns):
        chances = {lgn + eye: eyes[eye] * lgns[lgn] * (0.3 if eye == lgn else 0.7) for eye in "LR" for lgn in "LR"}
        bundles = {name: BundleResult(Streamlines(), True, 1, (chance, chance)) for name, chance in chances.items()}
        return crossing_share(Tract(Streamlines(), bundles, {}))

    assert share({"L": 1, "R": 1}, {"L": 1, "R": 1}) == share({"L": 0.01, "R": 0.3}, {"L": 1, "R": 0.02}) == 0.7


def test_a_run_writes_profiles_that_follow_the_phantom(phantom, phantom_case):
    files = phantom_case.files()
    assert files.profiles.read_text().startswith("side,point,segment,fa,md,ad,rd,fd,wm,gm,csf,")
    points, thesis = read_profiles(files.profiles), read_profiles(files.thesis_profiles)
    assert [one.segment for one in points[:45]] == ["left_nerve"] * 20 + ["chiasm"] * 8 + ["left_tract"] * 17
    assert [one.segment for one in thesis[15:]] == ["right_tract"] * 6 + ["chiasm"] * 3 + ["right_nerve"] * 6
    assert [one.values for one in points[20:28]] == [one.values for one in points[65:73]]
    for one in points + thesis:
        assert [name for name, value in one.values.items() if not value] == ["gm"]
        assert np.linalg.norm(phantom.centreline(one.segment) - one.position, axis=1).min() < 3.5
    measures, counts = phantom_case.result()["measures"], nibabel.load(files.density).get_fdata()
    assert measures["volume_mm3"] == pytest.approx((counts >= 0.15 * counts.max()).sum(), rel=1e-3)
    assert measures["segments"]["chiasm"]["md"] == pytest.approx(np.mean([p.values["md"] for p in points[20:28]]), 1e-4)
    assert 0.25 < measures["crossing_share"] < 0.75


def test_fibre_density_and_tissues_do_not_depend_on_the_scanners_gain(phantom_case):
    scan, tensors, fods = (stored(phantom_case, stage) for stage in (stages.SIGNAL, stages.TENSORS, stages.FODS))
    lines = Streamlines.from_lines(
        [np.array([one.position for one in read_profiles(phantom_case.files().profiles)[:9]])]
    )
    voxels, each = np.unique(fods.grid.nearest(lines.points)), np.arange(9)
    brain = scan.mean_b0().data > 600

    def sums(gain):
        louder = scan.with_data(gain * scan.image.data)
        fitted = fit_fods(louder, estimate_responses(louder, tensors, brain), voxels, Job(threads=1))
        return Sampler(lines, tensors, fitted).sums(each, 0 * each, 1)[
            0, [SUMS.index(one) for one in ("fd", "wm", "csf")]
        ]

    assert sums(7) == pytest.approx(sums(1), rel=1e-3)
    assert sums(1).min() > 0


def test_the_real_scan_shows_the_published_pattern(philips_case):
    segments = philips_case.result()["measures"]["segments"]

    def highest(metric):
        parts = ("nerve", "chiasm", "tract")
        return max(parts, key=lambda part: np.mean([one[metric] for name, one in segments.items() if part in name]))

    assert (highest("fa"), highest("md")) == ("tract", "chiasm")


@needs_mrtrix
def test_the_values_agree_with_mrtrix(philips_case, tmp_path):
    pairs = benchmark.against_mrtrix(philips_case, tmp_path)
    for name in ("fa", "md", "ad", "rd"):
        assert pairs[name][0] == pytest.approx(pairs[name][1], rel=0.02)
    assert min(np.corrcoef(pairs[name])[0, 1] for name in ("fd", "fd by sample")) >= 0.95


def test_the_reader_needs_only_the_standard_library_and_names_a_wrong_file(tmp_path):
    code = "import sys, cranial_nerve_tract.io.profiles; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    (tmp_path / "other.csv").write_text("subject,age\n1,2\n")
    with pytest.raises(cnt.InputError, match=r"other\.csv is not a profile"):
        read_profiles(tmp_path / "other.csv")
