from dataclasses import replace

import numpy as np
import pytest

from benchmarks.algorithms import compare
from cranial_nerve_tract.backends.builtin import BuiltinEngine
from cranial_nerve_tract.job import Job
from support import needs_mrtrix
from support.synthetic import GRID, PARAMETERS, lobes, route_through, sphere, uniform_fods

ALGORITHMS = ("ifod2", "sd_stream", "fact")
START, END = sphere(0, 0, 0, 2), sphere(0, 40, 0, 3)


def arched_fods():
    """Fibres that swing 4 mm to the right and back, crossed by weaker ones."""
    y = GRID.points()[..., 1].ravel()
    axes = np.stack([0.4 - 0.02 * y, np.ones_like(y), 0 * y], axis=1)
    coefficients = lobes(axes / np.linalg.norm(axes, axis=1)[:, None]) + 0.6 * lobes(np.array([[0.0, 0, 1]]))
    return replace(uniform_fods(), coefficients=coefficients.astype(np.float32))


def track(algorithm, route, threads=1, **changes):
    parameters = replace(PARAMETERS.using(algorithm), streamlines=100, max_seeds=4000, **changes)
    return BuiltinEngine().track(arched_fods(), [route, route], parameters, 0, Job(threads=threads))[1]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.slow
def test_streamlines_follow_the_arch_through_the_crossing_whatever_the_threads(algorithm):
    lines = track(algorithm, route_through(START, END, bend=4)).lines
    assert len(lines) == 100
    assert START.contains(lines.points[lines.starts]).all()
    assert (
        np.linalg.norm(lines.points[lines.starts + lines.counts - 1] - END.centre, axis=1).max() < 3.75
    )  # an arc is finished
    assert lines.points[np.abs(lines.points[:, 1] - 20) < 1, 0].mean() == pytest.approx(4, abs=0.8)
    assert np.array_equal(lines.points, track(algorithm, route_through(START, END, bend=4), threads=2).lines.points)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_exclusion_or_a_high_cutoff_stops_them(algorithm):
    assert len(track(algorithm, route_through(START, END, bend=4, exclusions=[sphere(4, 20, 0, 7)])).lines) == 0
    assert track(algorithm, route_through(START, END, bend=4), cutoff=2.0).probability == 0


def test_fact_stops_where_the_peak_turns_by_more_than_the_angle():
    assert len(track("fact", route_through(START, END, bend=4), angle=2.5).lines) < 100


@needs_mrtrix
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.slow
def test_each_agrees_with_tckgen(algorithm):
    parameters = replace(PARAMETERS.using(algorithm), streamlines=150)
    found = compare(arched_fods(), [route_through(START, sphere(3, 10, 0, 2), bend=4)], parameters)
    assert found["dice"] > 0.75
    assert found["lengths"][0] == pytest.approx(found["lengths"][1], rel=0.08)
    assert 0.4 < found["yields"][0] / found["yields"][1] < 2.5
