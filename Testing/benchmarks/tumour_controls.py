"""Where relocation must claim nothing: python -m benchmarks.tumour_controls [healthy] [lost]

`healthy`: real heads with no tumour. `lost`: heads with a tumour, in which segments are absent or scrambled. The
search picks the best of many courses, so it could in principle pick one on which noise earns evidence.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.real_scans import SCANS, shuffled
from benchmarks.stored import stored
from benchmarks.tumours import healthy_philips, trial
from cranial_nerve_tract.case.tumour import FINDINGS
from cranial_nerve_tract.phantom.head import make_phantom
from support import DATA
from support.tumour_heads import Head
from support.tumours import TumourSpec


def healthy(folder):
    findings = {}
    for name, (dwi, t1) in SCANS.items():
        if t1:
            case = cnt.run(DATA / f"{dwi}.nii.gz", folder / name, t1=DATA / f"{t1}.nii.gz", nerves=())
            findings[name] = stored(case, FINDINGS)
    for seed in range(700, 706):
        dwi, t1 = make_phantom(varied_spec(seed, protocol={0: 2, 1000: 30})).save(folder / "phantom")
        findings[f"phantom {seed}"] = stored(cnt.run(dwi, folder / str(seed), t1=t1, nerves=()), FINDINGS)
    for name, found in findings.items():
        print(name, found.status, "with a mass" if found.mass else "with no mass")


def lesioned_head(seed, philips):
    """Every third is philips-2mm with its chiasm shuffled, though its T1 still shows it."""
    if seed % 3 == 0:
        scan = shuffled(philips.scan, philips.dwi_to_t1, philips.segments, "chiasm", seed)
        return replace(philips, scan=scan), {"chiasm": "scrambled"}
    kinds = np.random.default_rng(seed).choice(["absent", "scrambled"], 2)
    lesions = dict(zip(("chiasm", ("left_nerve", "right_tract")[seed % 2]), map(str, kinds), strict=True))
    spec = varied_spec(seed, protocol={0: 1, 1000: 16} if seed % 3 == 1 else {0: 2, 1000: 30})
    return Head.of_phantom(make_phantom(replace(spec, lesions=lesions))), lesions


def lost(folder, seeds=range(560, 578)):
    claimed, philips = [], healthy_philips(folder)
    for seed in seeds:
        head, lesions = lesioned_head(seed, philips)
        head = head.with_tumour(TumourSpec.drawn(seed))
        result = trial(head, folder / str(seed))[0].result()
        claimed += [result["segments"][name]["supported"] for name in lesions]
        print(
            head.tumour.spec,
            result["relocation"]["status"],
            {n: (k, result["segments"][n]) for n, k in lesions.items()},
            file=sys.stderr,
        )
    print(f"| Beside {len(seeds)} tumours | |\n|---|---|")
    print(f"| Absent or scrambled segments that were supported | {sum(claimed)} of {len(claimed)} |")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("healthy", "lost"):
        with tempfile.TemporaryDirectory() as scratch:
            {"healthy": healthy, "lost": lost}[part](Path(scratch))
