"""Each built-in algorithm against tckgen's, on the same FODs: python -m benchmarks.algorithms CASE [NERVE]"""

import sys
from dataclasses import replace

from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.cohort import dice
from benchmarks.stored import stored
from benchmarks.tables import joined, print_table
from cranial_nerve_tract.algorithms import ALGORITHMS
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.backends.engine import make_engine
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.streamlines import Streamlines
from cranial_nerve_tract.track.density import density
from cranial_nerve_tract.track.routes import Plan
from cranial_nerve_tract.volume import Grid

# FACT at its published 9° finds next to nothing, which says little of how well the two agree.
TRIALS = (("ifod2", {}), ("sd_stream", {}), ("fact", {}), ("fact", {"angle": 45.0}))


def compare(fods, routes, parameters):
    """Dice at 10% of the peak density on a 1 mm grid, and each engine's mean yield and mean length."""
    grid, found = Grid.around(fods.grid.corners(), 1.0), []
    for engine in ("builtin", "mrtrix"):
        samples = make_engine(engine, cnt.Tools()).track(fods, routes, parameters, 0, Job(threads=1))
        lines = Streamlines.joined([sample.lines for sample in samples])
        visits = density(lines, grid).data
        found.append((visits > 0.1 * visits.max(), sum(one.probability for one in samples) / len(samples), lines))
    masks, yields, lines = zip(*found, strict=True)
    return {
        "dice": round(float(dice(*masks)), 3) if any(map(len, lines)) else None,
        "yields": [float(f"{one:.3g}") for one in yields],
        "lengths": [round(float(one.lengths().mean()), 2) if len(one) else None for one in lines],
        "streamlines": [len(one) for one in lines],
    }


def main(case, name):
    cnt.retrack(case, name)
    plan = Plan(place(load_nerve(name), stored(case, stages.REGISTRATION).from_template))
    fods = stored(case, stages.FODS)
    fods = fods.restricted_to(plan.voxels(fods.grid))
    routes = [route for bundle in plan.nerve.bundles for route in plan.bundle_routes(bundle)]

    def row(algorithm, changes):
        parameters = replace(plan.nerve.tracking.using(algorithm), max_seeds=100_000, **changes)
        found = compare(fods, routes, parameters)
        title = f"{ALGORITHMS[algorithm].title} at {parameters.angle:g}°"
        lengths = [one or 0 for one in found["lengths"]]
        return title, f"{found['dice'] or 0:.2f}", joined(lengths, 1), joined(found["yields"], 3)

    header = ["Built-in / tckgen", "Dice between them", "Mean length, mm", "Share of seeds that arrive"]
    print_table(header, (row(*trial) for trial in TRIALS))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(cnt.open_case(sys.argv[1]), sys.argv[2] if sys.argv[2:] else "trigeminal")
