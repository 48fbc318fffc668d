"""Writes case.tar.xz and interface.json. It must run on the release itself, never on today's code:

git worktree add ../release 9a31efb
PYTHONPATH=../release/CranialNerveTract:Testing python -m released.write
"""

import json
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import PhantomSpec
from cranial_nerve_tract.volume import Grid, Volume
from released import interface

HERE = Path(__file__).parent
UP = np.array([0, 0, 1])


def ball(path, centre, radius):
    grid = Grid.around(centre, 1.0, margin=radius + 2)
    write_nifti(path, Volume(np.linalg.norm(grid.points() - centre, axis=-1) < radius, grid.affine))
    return path


def write_case(folder):
    """As small as will register and track, since it is kept in the repository."""
    spec = PhantomSpec(seed=5, tilt=(0, 0, 0), voxel_size=2.5, shape=(60, 76, 26), protocol={0: 1, 1000: 14}, snr=40)
    head = make_phantom(spec)
    dwi, t1 = head.save(folder)
    coarse = head.t1.resampled(Grid.around(head.t1.grid.corners(), 2.0), np.eye(4))
    write_nifti(t1, coarse.with_data(np.rint(np.nan_to_num(coarse.data) * 100 / head.t1.data.max()).astype(np.uint8)))
    chiasm = head.centreline("chiasm").mean(axis=0)
    tumour = ball(folder / "tumour.nii", chiasm - 11 * UP, 6)
    settings = cnt.Settings(streamlines=60, seed=2)
    case = cnt.run(dwi, folder / "case", t1=t1, tumour=tumour, settings=settings)
    rois = {"chiasm": cnt.Sphere(tuple(chiasm), 5.0), "exclude": ball(folder / "wall.nii", chiasm + 14 * UP, 3)}
    cnt.retrack(case, rois=rois)
    cnt.retrack(case, cnt.nerve_from_points(folder / "own.toml", "own", left=head.centreline("left_tract")[::8]))
    cnt.move_landmarks(case, {"chiasm_top": chiasm + 2 * UP})
    cnt.sigma(case, rois={"left": cnt.Tube(head.centreline("left_nerve")[[5, 25]].tolist())}, figures=False)
    other = cnt.Settings(streamlines=60, seed=2, algorithm="fact")
    return cnt.run(dwi, case.folder, t1=t1, nerves=["trigeminal"], settings=other)


def pack(case_folder):
    """The stages' images lose their lowest bits, which are noise and would not compress. Nothing else is changed."""
    for path in [*case_folder.glob("stages/*.npz"), case_folder / "sigma/map.npz"]:
        arrays = dict(np.load(path))
        for array in arrays.values():
            if array.dtype == np.float32 and array.size > 10_000:
                array.view(np.uint32)[...] &= 0xFFFF0000
        np.savez(path, **arrays)
    with tarfile.open(HERE / "case.tar.xz", "w:xz") as archive:
        archive.add(case_folder, "case")


if __name__ == "__main__":
    described = {"names": interface.names(), "commands": interface.commands()}
    (HERE / "interface.json").write_text(json.dumps(described) + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        pack(write_case(Path(scratch)).folder)
