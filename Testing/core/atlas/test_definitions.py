import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cranial_nerve_tract as cnt
from benchmarks.nerve_atlas import offsets, paths
from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.atlas.nerve import load_nerve, nerve_file, parse_nerve
from cranial_nerve_tract.atlas.placement import place, with_edits
from cranial_nerve_tract.atlas.regions import Region
from support import needs_data

PAIRED = ("olfactory", "facial", "oculomotor", "trigeminal")
SHORT = 'name = "mine"\nright = [[5, -22, -47], [9.5, -12.5, -39]]\n'
FACIAL = nerve_file("facial").read_text(encoding="utf-8")


def test_the_nerves_can_be_listed_without_numpy():
    code = "import sys, cranial_nerve_tract as c; print(sorted(c.nerve_titles()), 'numpy' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == f"{sorted(['optic', *PAIRED])} False"


def test_sides_mirror_each_other_and_no_two_nerves_share_a_regions_name():
    nerves = [load_nerve(name) for name in PAIRED]
    for nerve in nerves:
        assert list(nerve.bundles) == nerve.segments == ["left", "right"]
        assert nerve.paths["right"].points[:, 0].min() > 0
        assert np.array_equal(nerve.paths["left"].points * [-1, 1, 1], nerve.paths["right"].points)
    names = [name for nerve in (*nerves, load_nerve("optic")) for name in nerve.regions]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("name", ["oculomotor", "trigeminal", "facial"])
def test_a_cisternal_path_lies_on_a_ridge_of_the_template(name):
    line = paths(name)["right"]
    middle = line[len(line) // 3 : -len(line) // 4]
    on, above, below = (template_image("t1").sample(middle + np.array([0, 0, up])).mean() for up in (0, 3, -3))
    assert on > 1.2 * max(above, below)


@needs_data
def test_the_oculomotor_paths_are_near_those_of_the_hcp842_atlas():
    for side in ("left", "right"):
        assert np.linalg.norm(offsets("oculomotor", side), axis=1).mean() < 2.1


def test_the_passage_binds_only_once_it_is_moved_and_otherwise_follows_the_path():
    facial = place(load_nerve("facial"), lambda points: points)
    assert len(facial.regions_of("left")) == 2
    raised = {
        name: Region(one.centre + np.array([0, 0, 5]), 2.0, source="manual") for name, one in facial.regions.items()
    }
    assert len(with_edits(facial, {"left_passage": raised["left_passage"]}).regions_of("left")) == 3
    bent = with_edits(facial, {"left_origin": raised["left_origin"]})
    assert np.linalg.norm(bent.paths["left"].points - bent.regions["left_passage"].centre, axis=1).min() < 0.6


def test_another_algorithm_brings_its_own_parameters():
    own = load_nerve("olfactory").tracking
    assert own.using("ifod1") == own.using(None) == own
    other = own.using("ifod2")
    assert (other.angle, other.step, other.cutoff, other.streamlines) == (45, 1, 0.1, 2000)


@given(st.lists(st.tuples(*[st.floats(-1, 1)] * 3), min_size=2, max_size=6))
def test_points_come_back_from_their_file_and_no_registration_moves_them(tmp_path_factory, wobbles):
    points = np.array(wobbles) + np.outer(np.arange(len(wobbles)), [0, 9, 0]) + [80, -140, 200]
    nerve = load_nerve(cnt.nerve_from_points(tmp_path_factory.getbasetemp() / "mine.toml", "mine", left=points))
    assert nerve.paths["left"].points == pytest.approx(points, abs=1e-3)
    placed = place(nerve, lambda points: points + 50)
    assert placed.regions["mine_left_end"].centre == pytest.approx(points[-1], abs=1e-3)
    assert placed.paths["left"].points[0] == pytest.approx(points[0], abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_nerve(tmp_path, encoding):
    (tmp_path / "Mine.TOML").write_text(SHORT, encoding=encoding, newline="\r\n")
    assert load_nerve(str(tmp_path / "Mine.TOML")).definition == SHORT


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (SHORT.replace('"mine"', "“mine”"), "straight quotes"),
        (SHORT.replace("mine", "../mine"), "only a to z"),
        (SHORT.replace("mine", "stages"), "is taken"),
        (FACIAL, "is taken"),
        (SHORT.replace("9.5", "9,5"), "decimal mark"),
        (SHORT.replace("9.5", "nan"), "for a point"),
        (SHORT.replace("right", "left"), "other side"),
        (SHORT.replace(", [9.5, -12.5, -39]", ""), "two or more points"),
        (SHORT + "corridor_raduis = 2", "unknown key 'corridor_raduis'"),
        (SHORT + '[tracking]\nalgorithm = "ukf"', "Choose from: ifod1"),
        (SHORT + "[tracking]\nangle = 400", "angle cannot be 400"),
        (SHORT + 'cisternal = "yes"', "true or false"),
        ('name = "mine"', "no nerve"),
        (SHORT + 'title = "Nerf abduc\ufffdns"', "as UTF-8"),
        (FACIAL.replace('"facial"', '"mine"').replace('paths = ["left"]', 'paths = ["right"]'), "same order"),
        (FACIAL.replace('"facial"', '"mine"').replace("\nleft = { paths", "\nTract = { paths"), "overwrite tract.tck"),
    ],
)
def test_a_faulty_file_is_refused_by_name_and_cause(tmp_path, text, complaint):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(cnt.InputError, match=f"mine.toml.*{complaint}"):
        load_nerve(tmp_path / "mine.toml")


@given(st.data())
def test_no_wrong_value_crashes_the_reader(data):
    lines = FACIAL.splitlines()
    index = data.draw(st.sampled_from([index for index, line in enumerate(lines) if " = " in line]))
    value = data.draw(st.sampled_from(["[]", "{}", "[[]]", '"x"', "-1", "true", "inf", "[1, 2]", "2020-01-01"]))
    lines[index] = f"{lines[index].partition(' = ')[0]} = {value}"
    try:
        nerve = parse_nerve("\n".join(lines), "mine.toml")
    except cnt.InputError as error:
        assert "mine.toml" in str(error)
    else:
        assert list(nerve.bundles) == ["left", "right"]
