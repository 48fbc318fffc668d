"""Every real scan, and the main one against its T1 and with shuffled segments: python -m benchmarks.real_scans OUT

Leaves each case and its picture in OUT.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.pictures import draw
from benchmarks.stored import placed_nerve, stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
from cranial_nerve_tract.io.tracts import read_tck
from support import DATA, PHILIPS

SCANS = {
    "philips-2mm": ("philips-2mm/dwi", "philips-2mm/T1w"),
    "philips-2mm-without-t1": ("philips-2mm/dwi", None),
    "siemens-2mm-no-t1": ("siemens-2mm-no-t1/dwi", None),
    "siemens-3mm-ap": ("siemens-3mm-ap-pa/dwi_AP", "siemens-3mm-ap-pa/T1w"),
    "siemens-3mm-pa": ("siemens-3mm-ap-pa/dwi_PA", "siemens-3mm-ap-pa/T1w"),
    "siemens-3mm-ortho": ("siemens-3mm-oblique/dwi_ortho", None),
    "siemens-3mm-pitch": ("siemens-3mm-oblique/dwi_pitch", None),
}

# Centres of the structures on coronal slices of philips-2mm's T1, in its world mm. Model-labelled, with no tract shown.
# The chiasm's are those of its two halves.
ON_THE_T1 = {
    "left_nerve": [(-23.5, 45, 12.3), (-20.3, 40, 11.7), (-15.5, 31, 13.5), (-10.8, 27, 14.3), (-7.5, 22, 15.5)],
    "right_nerve": [(18.7, 46, 10.2), (17.5, 41, 10.8), (8.0, 27, 13.2), (5.0, 22, 14.8)],
    "chiasm": [(-3.3, 16, 17.7), (2.6, 16, 17.5), (-3.1, 14, 18.8), (2.7, 14, 18.6), (-3.5, 12, 20.2), (3.6, 12, 19.8)],
    "left_tract": [(-6.6, 9, 22.7), (-9.7, 6, 24.0), (-13.8, 3, 25.8), (-17.5, 0, 27.2), (-19.7, -3, 27.5)],
    "right_tract": [(7.2, 9, 21.3), (10.5, 6, 22.6), (14.8, 3, 24.0), (18.8, 0, 24.5), (21.0, -3, 24.6)],
}


def run_scan(name, out):
    dwi, t1 = (part and DATA / f"{part}.nii.gz" for part in SCANS[name])
    return cnt.run(dwi, out, t1=t1)


def distances_to_t1(case):
    """For each segment, the mean distance within the slice from the tract's centre to the labelled one."""
    points = read_tck(case.files().tck).points

    def distance(label):
        same_side = points[(np.abs(points[:, 1] - label[1]) < 0.5) & (points[:, 0] * label[0] > 0)]
        return np.linalg.norm((same_side.mean(axis=0) - label)[::2])

    return {name: float(np.mean([distance(label) for label in labels])) for name, labels in ON_THE_T1.items()}


def shuffled(scan, dwi_to_world, segments, segment, seed):
    """The scan with the weighted volumes of each voxel within 7 mm of one of the `segments` put in a random order."""
    points, data = scan.moved(dwi_to_world).grid.points(), scan.image.data.copy()
    lines = segments[segment], np.vstack([line for name, line in segments.items() if name != segment])
    to_own, to_others = (KDTree(line).query(points, distance_upper_bound=7)[0] for line in lines)
    signals, weighted = data[to_own < to_others], scan.gradients.bvalues > 0
    signals[:, weighted] = np.random.default_rng(seed).permuted(signals[:, weighted], axis=1)
    data[to_own < to_others] = signals
    return scan.with_data(data)


def run_shuffled(case, segment, folder, seed=0):
    """philips-2mm again, with that segment shuffled."""
    nerve, to_world = placed_nerve(case), stored(case, stages.REGISTRATION).dwi_to_world
    segments = {name: np.vstack([nerve.paths[path].points for path in nerve.paths_of(name)]) for name in nerve.segments}
    scan = shuffled(read_dwi(PHILIPS / "dwi.nii.gz"), to_world, segments, segment, seed)
    folder.mkdir(parents=True, exist_ok=True)
    write_dwi(folder / "dwi.nii", scan)
    return cnt.run(folder / "dwi.nii", folder / "case", t1=PHILIPS / "T1w.nii.gz")


def show(title, case):
    print(title, case.manifest["registration"])
    for name, one in case.result()["segments"].items():
        print(
            f"  {name:12}{one['evidence']:6.2f} /{one['threshold']:5.2f}{one['amplitude']:6.2f}  {one['reason'] or ''}",
            flush=True,
        )


def main(out):
    cases = {name: run_scan(name, out / name) for name in SCANS}
    for name, case in cases.items():
        show(name, case)
        draw(case, out / f"{name}.png")
    print("mm from the T1:", distances_to_t1(cases["philips-2mm"]))
    for segment in cases["philips-2mm"].result()["segments"]:
        show(f"{segment} shuffled", run_shuffled(cases["philips-2mm"], segment, out / f"shuffled-{segment}"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
