from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cranial_nerve_tract import InputError, MapStyle
from cranial_nerve_tract.measure.sigma import contrast, score, slab_along
from cranial_nerve_tract.measure.tensor_map import ROBUST_PERCENTILE, TensorMap, divisors_of, draw_lines
from cranial_nerve_tract.register.pose import rigid

NERVE, CSF = [1.6e-3, 0.5e-3, 0.3e-3], [3e-3, 3e-3, 3e-3]
DIVISORS = np.array([4e-3, 3.2e-3])
# A nerve in the middle layer, CSF beside it, a nerve higher in the slab, and one above the slab.
MAP = TensorMap(
    positions=np.array([[0.0, 0, 0], [2, 0, 0], [4, 0, 6], [6, 0, 8]]),
    axes=np.array([[0, 0.8, 0.6]] * 4),
    eigenvalues=np.array([NERVE, CSF, NERVE, NERVE]),
    on_pathway=np.array([False, False, False, True]),
    divisors=DIVISORS,
    slab=np.eye(4),
    head=np.eye(4),
    voxel_size=2.0,
)


def test_the_six_steps_give_the_papers_values():
    lines = draw_lines(MAP, MapStyle())
    # 2.5 × (1.6 − 0.4)² = 3.6 mm, of which 0.8 lies in the plane. FA is √(1.47 / 2.9), MD 0.8, and L1N 0.4.
    assert lines.ends == pytest.approx(np.array([[[0, -1.44, 0], [0, 1.44, 0]], [[4, -1.44, 0], [4, 1.44, 0]]]))
    assert lines.colours[0] == pytest.approx([0.48, 0.6, 0, 0.8 * np.sqrt(1.47 / 2.9)])
    assert draw_lines(MAP, MapStyle(), flatten=False).ends[1, 1] == pytest.approx([4, 1.44, 7.08])
    assert [len(draw_lines(MAP, MapStyle(sigma=sigma)).ends) for sigma in (0, 0.274, 0.276)] == [2, 2, 0]


def test_each_parameter_scales_its_own_step():
    usual, changed = draw_lines(MAP, MapStyle()), draw_lines(MAP, MapStyle(alpha=125, beta=250, gamma=2.4))
    assert changed.ends[0] == pytest.approx(usual.ends[0] / 2)
    assert changed.colours[0] == pytest.approx(usual.colours[0] * [2, 1, 1, 0.25])


def test_each_step_can_be_switched_off():
    assert draw_lines(MAP, MapStyle(direction=False)).ends[0, 1] == pytest.approx([1.8, 0, 0])
    assert draw_lines(MAP, MapStyle(length=False)).ends[0, 1] == pytest.approx([0, 0.72, 0])
    assert draw_lines(MAP, MapStyle(opacity=False)).colours[0] == pytest.approx([0.48, 0.6, 0, 1])
    assert draw_lines(MAP, MapStyle(colour=False)).colours[0, :3].tolist() == [1, 1, 1]
    assert draw_lines(MAP, MapStyle(projection=False)).ends == pytest.approx(
        np.array([[[0, -1.44, -1.08], [0, 1.44, 1.08]]])
    )
    assert len(draw_lines(MAP, MapStyle(cut=False)).ends) == 3


@pytest.mark.parametrize(
    ("view", "end"), [("axial", [6, 1.44, 0]), ("coronal", [6, 0, 9.08]), ("sagittal", [0, 1.44, 9.08])]
)
def test_the_pathway_is_projected_on_each_plane(view, end):
    (line,) = draw_lines(MAP, MapStyle(view=view)).ends
    assert line[1] == pytest.approx(end)


@given(st.tuples(*[st.floats(-40, 40)] * 3))
def test_the_slab_takes_the_tilt_of_the_nerves(angles):
    tilt = rigid(angles)[:3, :3]
    points = np.random.default_rng(0).normal(size=(30, 3)) * [20, 30, 0] @ tilt.T + [5, 6, 7]
    frame = slab_along(points, np.eye(4))
    assert frame[:3, 2] == pytest.approx(tilt[:, 2], abs=1e-8)
    assert np.linalg.det(frame) == pytest.approx(1)
    assert frame[0, 0] > 0


def test_the_score_is_exact_and_an_isotropic_nerve_reads_zero():
    found = score(np.array([NERVE] * 20), DIVISORS)
    assert [found[name] for name in ("sigma", "uncertainty", "md")] == pytest.approx([1.6 / 4 - 0.4 / 3.2, 0, 0.8e-3])
    assert score(np.full((20, 3), 2.8e-3), DIVISORS)["sigma"] == 0


@pytest.mark.parametrize("count", [6, 9, 30, 200])
def test_one_voxel_cannot_wreck_the_score(count):
    head = np.array([NERVE] * 900 + [CSF] * 100)
    failed = np.vstack([head, [0.03, 1e-3, 1e-3]])
    assert contrast(np.array([NERVE]), divisors_of(failed, 100)) < 0
    region = np.array([NERVE] * (count - 1) + [[6e-3, 1e-4, 1e-4]])
    assert score(region, divisors_of(failed, ROBUST_PERCENTILE))["sigma"] == pytest.approx(0.4)


def test_a_style_out_of_range_is_refused():
    with pytest.raises(InputError, match="sigma cannot be nan"):
        replace(MapStyle(), sigma=float("nan"))
