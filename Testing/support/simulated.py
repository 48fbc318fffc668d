"""Studies at the level of profiles: case folders that hold only what `compare` reads."""

import json

import numpy as np

from cranial_nerve_tract import Case
from cranial_nerve_tract.io.profiles import METRICS, ProfilePoint, write_profiles

PARTS = ["nerve"] * 20 + ["chiasm"] * 8 + ["tract"] * 17
POINTS = [
    (side, number, part if part == "chiasm" else f"{side}_{part}")
    for side in ("left", "right")
    for number, part in enumerate(PARTS, start=1)
]
IN_CHIASM = np.array([segment == "chiasm" for _, _, segment in POINTS])
FA, MD = METRICS.index("fa"), METRICS.index("md")
_HEALTHY = {
    "nerve": [0.33, 1.4e-3, 1.9e-3, 1.15e-3, 0.3, 0.45, 0.25, 0.3],
    "chiasm": [0.25, 2.1e-3, 2.6e-3, 1.85e-3, 0.35, 0.35, 0.18, 0.47],
    "tract": [0.47, 1.3e-3, 2.0e-3, 0.95e-3, 0.65, 0.64, 0.19, 0.17],
}
HEALTHY = np.array([_HEALTHY[part] for part in PARTS * 2])


def variation(random, size=0.1):
    """Skewed factors (points, metrics): one for the whole head, and others that neighbouring points share."""
    steps = random.normal(size=(len(POINTS) + 4, len(METRICS)))
    along = sum(steps[shift : shift + len(POINTS)] for shift in range(5)) / np.sqrt(5)
    factors = np.exp(size * (0.8 * along + 0.6 * random.normal(size=len(METRICS))))
    factors[45:][IN_CHIASM[45:]] = factors[:45][IN_CHIASM[:45]]
    return factors


def profile(values, lost=()):
    return [
        ProfilePoint(*point, dict(zip(METRICS, [None] * 8 if point[2] in lost else row, strict=True)), (0, 0, 0))
        for point, row in zip(POINTS, values.tolist(), strict=True)
    ]


def save_case(folder, values, *, lost=(), manifest=None, result=None):
    case = Case(folder)
    case.files().folder.mkdir(parents=True)
    protocol = {"shells": [0, 1000], "volumes": [2, 30], "voxel_size": [2, 2, 2]}
    record = {"format_version": 1, "inputs": {}, "nerves": {"optic": {}}, "warnings": [], "protocol": protocol}
    case.manifest_file.write_text(json.dumps(record | (manifest or {})))
    segments = {name: {"supported": name not in lost, "evidence": 2, "threshold": 1} for _, _, name in POINTS}
    case.files().result.write_text(
        json.dumps({"status": "partial" if lost else "reconstructed", "segments": segments} | (result or {}))
    )
    write_profiles(case.files().profiles, profile(values, lost))


def save_study(folder, count, *, seed=0, drop=0.3):
    """Even numbers are controls, and odd ones patients whose chiasm has a lower MD. Returns the participants table."""
    random, lines = np.random.default_rng(seed), ["subject,group,age,sex"]
    for number in range(count):
        values = HEALTHY * variation(random)
        values[IN_CHIASM, MD] *= 1 - drop * (number % 2)
        save_case(folder / f"sub-{number:03}", values)
        group, sex = ("control", "patient")[number % 2], random.choice(["F", "M"])
        lines.append(f"{number:03},{group},{random.uniform(20, 70):.1f},{sex}")
    (folder / "participants.csv").write_text("\n".join(lines) + "\n")
    return folder / "participants.csv"
