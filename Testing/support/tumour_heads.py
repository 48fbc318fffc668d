"""Healthy heads whose pathway is known, in which tumours are grown."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.stored import placed_nerve, stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.head import WHITE_MATTER_B0
from cranial_nerve_tract.preprocess.denoise import denoise
from cranial_nerve_tract.streamlines import resample_line
from cranial_nerve_tract.track.routes import Plan
from cranial_nerve_tract.volume import Volume
from support import PHILIPS
from support.tumours import Tumour, grown_dwi, grown_t1, white_level


@dataclass(frozen=True, eq=False)
class Head:
    """`segments` and `chiasm` are the truth, in the T1's world. `noise` is the T1's and the DWI's."""

    t1: Volume
    scan: DiffusionScan
    dwi_to_t1: np.ndarray
    to_world: np.ndarray
    segments: dict
    chiasm: np.ndarray
    noise: tuple
    tumour: Tumour | None = None

    @classmethod
    def of_phantom(cls, phantom):
        names = np.unique(np.concatenate([tube.segments for tube in phantom.bundles.values()]))
        chiasm = _crossing(phantom.bundles["LR"].points, phantom.bundles["RL"].points)
        noise = white_level(phantom.t1, phantom.pose.matrix) / 40, WHITE_MATTER_B0 / phantom.spec.snr
        segments = {str(name): phantom.centreline(name) for name in names}
        return cls(phantom.t1, phantom.scan, np.eye(4), phantom.pose.matrix, segments, chiasm, noise)

    @classmethod
    def of_philips(cls, case):
        """Its truth is the tract of the unaltered scan, which `case` holds, run without corrections."""
        alignment, plan = stored(case, stages.REGISTRATION), Plan(placed_nerve(case))
        middles, segments = {}, {}
        for name, corridor in plan.corridors.items():
            points = read_tck(case.files().bundle(name)).points
            bins = corridor.progress_at(points).astype(int)
            counts = np.bincount(bins)
            line = (
                np.stack([np.bincount(bins, axis) for axis in points.T], 1)[counts > 500] / counts[counts > 500, None]
            )
            middles[name] = line = resample_line(line, 0.3)
            for index, segment in enumerate(plan.nerve.segments):
                segments.setdefault(segment, []).append(line[plan.segments_at(name, line) == index])
        chiasm = _crossing(middles["LR"], middles["RL"])
        t1, scan = read_nifti(PHILIPS / "T1w.nii.gz"), read_dwi(PHILIPS / "dwi.nii.gz")
        inner = scan.cropped(tuple(slice(size // 2 - 10, size // 2 + 10) for size in scan.grid.shape)).image.data
        noise = white_level(t1, alignment.template_to_world) / 30, float((inner - denoise(inner, Job())).std())
        segments = {name: np.vstack(pieces) for name, pieces in segments.items()}
        return cls(t1, scan, alignment.dwi_to_world, alignment.template_to_world, segments, chiasm, noise)

    def with_tumour(self, spec):
        tumour = Tumour(spec, self.to_world, np.vstack(list(self.segments.values())), self.chiasm)
        white_b0 = white_level(self.scan.moved(self.dwi_to_t1).mean_b0(), self.to_world)
        return replace(
            self,
            t1=grown_t1(tumour, self.t1, white_level(self.t1, self.to_world), self.noise[0]),
            scan=grown_dwi(tumour, self.scan, white_b0, self.noise[1], self.dwi_to_t1),
            segments={name: tumour.pushed(points) for name, points in self.segments.items()},
            chiasm=tumour.pushed(self.chiasm),
            tumour=tumour,
        )

    def save(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_dwi(folder / "dwi.nii", self.scan)
        write_nifti(folder / "T1w.nii", self.t1)
        return folder / "dwi.nii", folder / "T1w.nii"


def _crossing(one, other):
    return one[np.linalg.norm(one[:, None] - other, axis=-1).min(axis=1).argmin()]
