"""From letting go of a region to the preview on screen, against a cold `retrack` of the same move.

    cd Testing && python -m benchmarks.preview_latency CASE [--drags N]

The case is copied. The drags are mouse events in the test host, under Xvfb with software rendering.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from slicer_host import probes
from slicer_host.display import start_xvfb

MOVE_MM = 3.0
TITLES = {
    "preview_s": "Letting go to the preview, drawn in all four views (s)",
    "full_result_s": "Letting go to the full result (s)",
    "cold_retrack_s": "Cold `retrack` (s)",
    "ratio": "The preview over the cold `retrack`",
}


def drag_seconds(host, target):
    logic, views = host.module.widget.logic, host.views
    host.click_row("regionTable", "Chiasm")
    host.drag(views.slices["Red"], probes.handle(logic.nodes, "chiasm"), target)
    released = time.perf_counter()
    host.wait_until(lambda: probes.previews(host.scene))
    host.wait_until(lambda: all(view.is_current for view in views.all))
    shown = time.perf_counter()
    logic.task.wait()
    return shown - released, time.perf_counter() - released


def cold_seconds(case, centre):
    roi = "chiasm=" + ",".join(map(str, centre))
    started = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "cranial_nerve_tract",
        "retrack",
        case,
        "--nerve",
        "optic",
        "--roi",
        roi,
        "--quiet",
    ]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def measure(host, case, drags, folder):
    warm, cold = (shutil.copytree(case, folder / name) for name in ("warm", "cold"))
    logic, rows = host.module.widget.logic, []
    origin = probes.handle(logic.openCase(warm), "chiasm")
    logic.detectTools()  # waits behind the worker's warming up
    for angle in np.arange(drags) * 2.4:
        preview, full = drag_seconds(host, origin + MOVE_MM * np.array([np.cos(angle), np.sin(angle), 0]))
        host.wait_until(lambda: all(view.is_current for view in host.views.all))
        rows.append((preview, full, cold_seconds(cold, logic.case.edits()["chiasm"]["centre"])))
    preview, full, cold = np.transpose(rows)
    series = {"preview_s": preview, "full_result_s": full, "cold_retrack_s": cold, "ratio": preview / cold}
    return {name: {"median": round(np.median(one), 3), "max": round(one.max(), 3)} for name, one in series.items()}


def table(figures):
    rows = [f"| {TITLES[name]} | {one['median']:.2f} | {one['max']:.2f} |" for name, one in figures.items()]
    return "\n".join(["| In the test host | Median | Worst |", "|---|---|---|", *rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--drags", type=int, default=7)
    options = parser.parse_args()
    start_xvfb()
    from slicer_host.host import Host

    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder))
        try:
            print(table(measure(host, options.case, options.drags, Path(folder))))
        finally:
            host.module.unload()


if __name__ == "__main__":
    main()
