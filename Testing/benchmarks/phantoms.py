"""The whole pipeline on phantoms that the threshold was not set on: python -m benchmarks.phantoms [SEED ...]

Each seed gives a healthy head, and the same head with two segments absent or scrambled and one cut.
Seeds 100 to 119 set BREAK_SHARE.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.cohort import dice, varied_spec
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.phantom.head import make_phantom

SEEDS = range(120, 140)
# The published cut for showing the density in navigation, and that of the streamline filter.
CUTS = (0.15, 0.10)


def dice_to_truth(case, phantom, cut=CUTS[0]):
    density = read_nifti(case.files().density)
    return dice((density.data >= cut * density.data.max()) & (density.data > 0), phantom.truth(density.grid).data)


def measure(spec):
    """Dice at each of CUTS, and each segment's state with whether it was supported."""
    phantom = make_phantom(spec)
    with tempfile.TemporaryDirectory() as folder:
        dwi, t1 = phantom.save(folder)
        case = cnt.run(dwi, Path(folder) / "case", t1=t1, settings=cnt.Settings(corrections="none"))
        states = [
            (spec.lesions.get(name, "intact"), one["supported"]) for name, one in case.result()["segments"].items()
        ]
        return [dice_to_truth(case, phantom, cut) for cut in CUTS], states


def lesioned_spec(seed, **fixed):
    spec = varied_spec(seed, lesions=3, **fixed)
    return replace(spec, lesions=spec.lesions | {list(spec.lesions)[-1]: "cut"})


def main(seeds):
    print(
        f"| {len(seeds)} heads | Dice at {CUTS[0]:.0%} of the peak: mean (range) | Intact supported | Lost supported |"
    )
    print("|---|---|---|---|")
    for title, make_spec in (("Healthy", varied_spec), ("With three segments lost", lesioned_spec)):
        overlaps, found = zip(*(measure(make_spec(seed)) for seed in seeds), strict=True)
        values, states = np.array(overlaps)[:, 0], [state for own in found for state in own]
        groups = ([yes for state, yes in states if (state == "intact") == intact] for intact in (True, False))
        counts = " | ".join(f"{sum(one)} of {len(one)}" for one in groups)
        print(f"| {title} | {values.mean():.3f} ({values.min():.3f} to {values.max():.3f}) | {counts} |", flush=True)
        print(title, values.round(3), file=sys.stderr)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or SEEDS)
