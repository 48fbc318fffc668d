"""The position on the capsule, in phantoms that no bar was set on: python -m benchmarks.schwannomas [SWEEP ...]

No passage is given. Every run of 32 seeds has each of the eight positions at four sizes, from 10 to 40 mm.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.small_heads import POSTERIOR_FOSSA, PROTOCOLS, UNCORRECTED, run_small, small_spec
from benchmarks.tables import print_table
from cranial_nerve_tract.facial.capsule import POSITIONS
from cranial_nerve_tract.phantom.cisterns import SIDES, CisternPhantom
from cranial_nerve_tract.phantom.schwannoma import Schwannoma

# Seeds, protocol, whether the nerve is absent, and whether the head is whole and really registered.
SWEEPS = {
    "present": (range(320, 352), "three shells", False, False),
    "absent": (range(352, 384, 3), "three shells", True, False),
    "present-one-shell": (range(384, 416, 3), "one shell", False, False),
    "absent-one-shell": (range(416, 448, 3), "one shell", True, False),
    "whole": (range(448, 480, 9), "three shells", False, True),
}


def varied_schwannoma(seed):
    random = np.random.default_rng([seed, 6])
    diameter = 10 + 7.5 * (seed // 8 % 4 + random.random())
    return Schwannoma(str(random.choice(list(SIDES))), diameter, 45 * (seed % 8) + random.uniform(-15, 15))


def measure(seed, folder, protocol="three shells", absent=False, whole=False):
    """The tumour as drawn, and the facial nerve's result."""
    tumour = varied_schwannoma(seed)
    spec = varied_spec(seed, protocol=PROTOCOLS[protocol]) if whole else small_spec(seed, POSTERIOR_FOSSA, protocol)
    phantom = CisternPhantom(spec, schwannoma=tumour, absent=[f"{tumour.side}_facial"] * absent)
    if whole:
        paths = phantom.save(folder)
        case = cnt.run(out=Path(folder) / "case", nerves=["facial"], settings=UNCORRECTED, threads=1, **paths)
    else:
        case = run_small(phantom, folder, ["facial"])
    return tumour, case.result("facial")


def row(name):
    seeds, protocol, absent, whole = SWEEPS[name]
    counts, errors = dict.fromkeys(("right", "wrong", "unsupported"), 0), []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            tumour, result = measure(seed, folder, protocol, absent, whole)
        found = result["capsule"][tumour.side]
        right = found["position"] == POSITIONS[seed % 8] and not absent
        outcome = "right" if right else "wrong" if found["position"] else "unsupported"
        counts[outcome] += 1
        errors.append(abs(found["diameters"]["largest"] - tumour.diameter))
        print(seed, tumour, outcome, found["angle"], result["segments"], file=sys.stderr)
    title = protocol.capitalize() + ", without the nerve" * absent + ", whole heads with the real registration" * whole
    return title, len(seeds), *counts.values(), f"{np.mean(errors):.1f}"


if __name__ == "__main__":
    header = ["Schwannomas", "Heads", "Right position", "Wrong position", "Unsupported", "Diameter's error, mm"]
    print_table(header, map(row, sys.argv[1:] or SWEEPS))
