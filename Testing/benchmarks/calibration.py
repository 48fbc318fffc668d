"""Evidence of intact and lost segments, from which the threshold is set: python -m benchmarks.calibration

The atlas is placed by the phantom's true pose, which saves the time of registration.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cohort import varied_spec
from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.backends.builtin import BuiltinEngine
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.tensor import fit_tensors
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import THREE_SHELLS
from cranial_nerve_tract.track.corridor import voxels_reached
from cranial_nerve_tract.track.evidence import judge_segments
from cranial_nerve_tract.track.routes import Plan
from cranial_nerve_tract.track.thresholds import EVIDENCE_AT_25_MM
from cranial_nerve_tract.volume import Grid

PROTOCOLS = (THREE_SHELLS, {0: 1, 1000: 16}, {0: 2, 1000: 40})
SEEDS = range(1000, 1025)


def model_of(phantom, job):
    engine, pose = BuiltinEngine(), phantom.pose
    box = pose.to_world(Grid.around([[-36, -32, -48], [36, 48, 8]], 2).corners())
    scan = phantom.scan.cropped(phantom.scan.grid.window(box))
    scan = engine.denoise(scan.with_data(scan.image.data.astype(np.float32)), job)
    brain = template_image("brain-mask").at(pose.to_template(scan.grid.points())) > 0
    responses = engine.estimate_responses(scan, fit_tensors(scan, job), brain, job)
    plan = Plan(place(load_nerve("optic"), pose.to_world))
    return plan, engine.fit_fods(scan, responses, voxels_reached(plan.corridors.values(), scan.grid), job)


def measure(seed):
    """Rows of segment, state, evidence scaled to a segment of 25 mm, and whether it is supported."""
    spec, job = varied_spec(seed, lesions=2 + seed % 2, protocol=PROTOCOLS[seed % 3]), Job()
    plan, fods = model_of(make_phantom(spec, job), job)
    verdicts = judge_segments(plan, fods, seed, job)
    return [
        (name, spec.lesions.get(name, "intact"), one.evidence / one.threshold * EVIDENCE_AT_25_MM, one.supported)
        for name, one in verdicts.items()
    ]


def main(seeds):
    rows = []
    for seed in seeds:
        rows += (found := measure(seed))
        print(seed, *(f"{name} {state} {evidence:.2f};" for name, state, evidence, _ in found), flush=True)
    for state in ("intact", "absent", "scrambled"):
        values = np.array([evidence for _, one, evidence, _ in rows if one == state])
        spread = np.percentile(values, [0, 5, 50, 95, 100]).round(2)
        supported = sum(passed for _, one, _, passed in rows if one == state)
        print(f"{state}: {len(values)}, evidence passes {(values >= EVIDENCE_AT_25_MM).sum()}, supported {supported}")
        print(f"  evidence: min, 5%, median, 95%, max {spread}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main([int(seed) for seed in sys.argv[1:]] or SEEDS)
