"""Findings on intact and lost segments of phantoms: python -m benchmarks.calibration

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
from cranial_nerve_tract.track.conditions import ScanConditions
from cranial_nerve_tract.track.corridor import voxels_reached
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan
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
    fods = engine.fit_fods(scan, responses, voxels_reached(plan.corridors.values(), scan.grid), job)
    volumes = np.bincount(scan.gradients.shell_of).tolist()
    return plan, fods, ScanConditions(responses, scan.grid.mean_voxel_size, phantom.spec.snr, volumes)


def measure(seed):
    """Rows of segment, state and verdict."""
    spec, job = varied_spec(seed, lesions=2 + seed % 2, protocol=PROTOCOLS[seed % 3]), Job()
    verdicts = judge_segments(*model_of(make_phantom(spec, job), job), seed, job)
    return [(name, spec.lesions.get(name, "intact"), one) for name, one in verdicts.items()]


def main(seeds):
    rows = [row for seed in seeds for row in measure(seed)]
    print("| Phantom segments | Number | Supported | Partly supported | Not found | Least alignment |")
    print("|---" * 6 + "|")
    for state in sorted({state for _, state, _ in rows}):
        own = [verdict for _, one, verdict in rows if one == state]
        counts = [
            sum(one.supported for one in own),
            sum(0 < one.supported_share < 1 for one in own),
            sum(one.finding == "not_found" for one in own),
        ]
        scores = [one.alignment for one in own]
        print(f"| {state} | {len(own)} | {' | '.join(map(str, counts))} | {min(scores):.2f} to {max(scores):.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main([int(seed) for seed in sys.argv[1:]] or SEEDS)
