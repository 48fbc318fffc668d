"""Real heads with no diffusion scan, and the sample of the benchmarks `t1_heads`, `t1_protocols` and `real_tumours`."""

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks import t1_protocols
from benchmarks.altered_heads import orbit_error
from benchmarks.cohort import dice
from benchmarks.real_tumours import review_codes, table, trial
from benchmarks.t1_heads import HEADS, after_painting, claims, distances_to_labels
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.case.t1_pathway import T1_PATHWAY
from cranial_nerve_tract.case.tumour import GivenTumour
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras, write_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.builtin import register_t1
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.register.slab import register_slab
from cranial_nerve_tract.t1_pathway.tracing import trace_pathway
from cranial_nerve_tract.tumour.intensity import WHITE_RANGE, median_at, tissue_points
from cranial_nerve_tract.tumour.relocation import examine_sella
from cranial_nerve_tract.volume import Volume, translation
from support import needs_data
from support.t1_changes import (
    beside_metal,
    coronal_slab,
    fat_saturated,
    painted_out,
    scaled,
    stripped,
    thick_slices,
    weak_contrast,
    with_ball,
)
from support.tumours import CHIASM, Tumour, TumourSpec, grown_t1

pytestmark = [needs_data, pytest.mark.slow]
OPTIC = load_nerve("optic")
CENTRES = np.array([region.centre for region in OPTIC.regions.values()])


def registered(name):
    t1 = reoriented_to_ras(read_nifti(HEADS[name]))
    return t1, register_t1(t1, Job())


@pytest.fixture(scope="module")
def philips():
    return registered("philips-2mm")


@pytest.fixture(scope="module", params=["child", "schwannoma-contrast"])
def with_bright_neighbours(request):
    return registered(request.param)


def test_marrow_and_enhancing_sinuses_are_no_mass(with_bright_neighbours):
    assert not claims(*with_bright_neighbours, Job())


def test_marrow_and_arteries_do_not_stand_in_for_a_nerve_that_is_gone(with_bright_neighbours):
    t1, alignment = with_bright_neighbours
    nerve = place(OPTIC, alignment.from_template)
    pathway = trace_pathway(t1, nerve, alignment, None, Job())
    for name, fill in (("right_nerve", "fluid"), ("chiasm", "surroundings")):
        assert pathway.segments[name].on_t1
        assert after_painting(t1, nerve, pathway, alignment, Job(), name, fill) is False


def test_a_stripped_head_has_no_mass_and_its_nerves_cannot_be_judged(philips):
    t1, alignment = stripped(*philips), philips[1]
    assert not claims(t1, alignment, Job())
    nerve = trace_pathway(t1, place(OPTIC, alignment.from_template), alignment, None, Job()).segments["left_nerve"]
    assert (nerve.on_t1, nerve.code) == (None, "coverage")


def test_the_outline_lies_on_the_labelled_points_and_goes_when_the_nerve_is_painted_out(philips):
    t1, alignment = philips
    nerve = place(OPTIC, alignment.from_template)
    pathway = T1_PATHWAY.decode(T1_PATHWAY.encode(trace_pathway(t1, nerve, alignment, None, Job())))
    assert all(one.on_t1 for one in pathway.segments.values())
    assert max(np.nanmean(one) for one in distances_to_labels(pathway).values()) <= 1
    assert 2 < pathway.segments["chiasm"].size_mm < pathway.segments["left_nerve"].size_mm < 5
    for name, fill in (("left_nerve", "surroundings"), ("chiasm", "fluid"), ("right_tract", "surroundings")):
        assert after_painting(t1, nerve, pathway, alignment, Job(), name, fill) is False


def test_a_small_head_is_registered_like_the_adult(philips):
    t1, alignment = philips
    small = register_t1(scaled(t1, 0.7), job := Job())
    assert np.linalg.norm(small.from_template(CENTRES) / 0.7 - alignment.from_template(CENTRES), axis=1).max() < 1
    assert job.warnings == []


def test_the_orbits_are_found_in_a_t1_without_fat(philips):
    found = register_t1(fat_saturated(*philips), Job())
    moves = np.linalg.norm(found.from_template(CENTRES) - philips[1].from_template(CENTRES), axis=1)
    assert moves.max() < 2.5
    assert moves[[name.endswith("_orbit") for name in OPTIC.regions]].max() < 1.5


def test_an_orbit_that_a_void_has_pushed_aside_is_called_unsure(philips):
    assert orbit_error(*philips, beside_metal)[1]


def test_a_slab_from_another_day_is_placed_on_the_whole_head(philips):
    slab = coronal_slab(*philips)
    placed = register_slab(
        Volume(slab.data, translation([30, -80, 45]) @ rigid([14, -4, 5]) @ slab.affine), *philips, Job()
    )
    voxels = slab.grid.to_voxels(placed.grid.corners())
    assert np.abs((voxels - voxels.round()) * slab.grid.voxel_size).max() < 0.5
    assert slab.at(placed.grid.points()) == pytest.approx(placed.data)


def test_a_slab_alone_gives_an_enhancing_mass_and_says_that_the_orbits_are_unsure(philips):
    t1, alignment = philips
    white = median_at(t1, tissue_points(alignment, *WHITE_RANGE))
    t1, mask = with_ball(t1, alignment, np.array([0.0, 3, -30]), 9, 1.6 * white)
    slab, mask = coronal_slab(t1, alignment), coronal_slab(mask, alignment)
    row = trial(slab, mask.with_data(mask.data > 0.5), None, job := Job())
    assert min(row["unaided"], row["clicked"]) > 0.75
    assert row["status"] in ("relocated", "unsure")
    assert [warning.code for warning in job.warnings] == ["orbits_unsure"]
    assert "| Refused at registration | 0 |" in table([row])


def test_a_t1_alone_asks_for_review_unless_it_shows_the_chiasm_or_a_person_has_placed_it(philips, tmp_path):
    t1, alignment = philips
    courses = np.vstack([path.points for path in place(OPTIC, alignment.from_template).paths.values()])
    chiasm = alignment.from_template(OPTIC.regions["chiasm"].centre)
    painted = painted_out(t1, courses[np.linalg.norm(courses - chiasm, axis=1) < 12], "fluid")
    write_nifti(tmp_path / "painted.nii", painted)
    assert review_codes(tmp_path / "painted.nii") == ["chiasm_not_on_t1"]

    write_nifti(tmp_path / "thick.nii", coronal_slab(painted, alignment))
    case = cnt.run(None, tmp_path / "case", t1=tmp_path / "thick.nii")
    assert case.result()["review_codes"] == ["chiasm_assumed"]
    page = case.report.read_text(encoding="utf-8")
    assert "its place is only the atlas" in page and "does not rule out a tumour" in page
    assert "Size, mm" in page and "Distance from the tract" not in page
    assert cnt.retrack(case, rois={"chiasm": cnt.Sphere(tuple(chiasm))}).result()["review_codes"] == []


def test_a_cyst_is_found_by_its_rim_but_an_empty_sella_is_no_cyst(philips):
    t1, alignment = philips
    white, centre = median_at(t1, tissue_points(alignment, *WHITE_RANGE)), np.array([0.0, 3, -27])
    walled, mask = with_ball(t1, alignment, centre, 12, 1.5 * white)
    cyst = with_ball(walled, alignment, centre, 10.5, 0.4 * white)[0]
    found = examine_sella(cyst, None, alignment, None, cnt.Settings(), Job())
    assert dice(found.mass.on(mask.grid).data, mask.data) > 0.75
    upper = with_ball(t1, alignment, np.add(centre, [0, 0, 18]), 20, 0)[1].data
    assert not claims(t1.with_data(np.where(upper, t1.data, cyst.data)), alignment, Job())


def with_tumour(head, spec):
    """The T1, its white matter's brightness, and where the chiasm has gone."""
    t1, alignment = head
    pathway = np.vstack([path.points for path in place(OPTIC, alignment.from_template).paths.values()])
    chiasm, white = alignment.from_template(CHIASM), median_at(t1, tissue_points(alignment, *WHITE_RANGE))
    tumour = Tumour(spec, alignment.template_to_world, pathway, chiasm)
    return grown_t1(tumour, t1, white, white / 30), white, tumour.pushed(chiasm)


def examined(t1):
    return examine_sella(t1, None, register_t1(t1, Job()), None, cnt.Settings(), Job())


@pytest.mark.parametrize("spec", [TumourSpec(50, 13.8, contrast="cystic"), TumourSpec.drawn(124)])
def test_a_chiasm_on_a_cyst_that_looks_like_csf_is_unsure(philips, spec):
    t1, _, chiasm = with_tumour(philips, spec)
    found = examined(t1)
    assert (found.mass, found.status) == (None, "unsure")
    assert np.linalg.norm(found.candidates[0].centre - chiasm) < spec.displacement / 2


def test_the_warp_alone_can_doubt_the_chiasm_where_slices_are_too_thick_to_show_it(philips):
    found = examined(thick_slices(with_tumour(philips, TumourSpec(50, 18, contrast="cystic"))[0], 1, 3))
    assert (found.mass, found.status) == (None, "unsure")


def test_a_chiasm_that_is_pushed_sideways_is_not_put_on_top_of_the_mass(philips):
    t1, _, chiasm = with_tumour(philips, TumourSpec.drawn(137))
    assert np.linalg.norm(examined(t1).candidates[0].centre - chiasm) < 5


def test_thick_slices_with_a_weak_contrast_show_an_unenhanced_mass_and_invent_none(philips):
    grown, white, _ = with_tumour(philips, TumourSpec(3, 9.0, contrast="grey"))
    healthy, ill = (examined(thick_slices(weak_contrast(one, white, 0.5, 0.85), 2, 5)) for one in (philips[0], grown))
    assert (healthy.mass, healthy.status) == (None, "not_needed")
    assert ill.mass.distance(ill.expected) < 0


def test_other_protocols_invent_no_mass_in_a_child():
    assert t1_protocols.trial(33, Job())[1] == dict.fromkeys(t1_protocols.COLUMNS, 0) | {"Scans": 1}


def test_a_click_that_is_no_point_or_lies_in_air_is_refused(philips):
    t1, alignment = philips
    for point, cause in (((1, 2), "three numbers"), ((0, np.nan, 0), "three numbers"), ((0, 900, 0), "outside the T1")):
        with pytest.raises(cnt.InputError, match=cause):
            GivenTumour.clicked(point, t1)
    sinus = alignment.from_template(np.array([4.0, 16, -38]))
    for image, cause in ((t1, "No tumour could be outlined"), (None, "only on a T1")):
        with pytest.raises(cnt.InputError, match=cause):
            examine_sella(image, None, alignment, None, cnt.Settings(), Job(), click=sinus)
