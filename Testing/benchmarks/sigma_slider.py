"""A step of the σ slider against a plain redraw of the same views: python -m benchmarks.sigma_slider CASE"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from slicer_host.display import start_xvfb


def step_ratio(host, steps):
    """Median seconds of a step with its redraw, and of the redraw alone straight after it."""
    slider, plot = host.reach("sigmaSlider"), host.reach("sigmaPlot")

    def redraw(change=lambda: None):
        start = time.perf_counter()
        change()
        for view in host.views.all:
            view.GetRenderWindow().Render()
        plot.repaint()
        return time.perf_counter() - start

    times = []
    for sigma in np.linspace(0.02, 0.4, steps):
        times.append((redraw(lambda sigma=sigma: slider.box.setValue(sigma)), redraw()))
        host.qt.processEvents()
    step, plain = np.transpose(times)
    return float(np.median(step)), float(np.median(plain)), float(np.max(step / plain))


def main(case, folder):
    start_xvfb()
    from slicer_host.host import Host

    host = Host(folder)
    try:
        logic = host.module.widget.logic
        logic.openCase(shutil.copytree(case, folder / case.name))
        logic.measureSigma()
        step, plain, _ = step_ratio(host, 30)
        print(f"In the test host, a step of the σ slider takes {step / plain:.2f} times a plain redraw.")
    finally:
        host.module.unload()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
