"""Draw a case's tract over its anatomy: python -m benchmarks.pictures CASE OUT.png"""

import sys

import matplotlib
import numpy as np

from benchmarks.stored import stored
from cranial_nerve_tract import open_case
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.nifti import read_nifti

matplotlib.use("Agg")
import matplotlib.pyplot as plt

LEVELS = (35, 29, 21, 13, 5, -3, -9, -16)


def draw(case, path):
    """A surface curved along the pathway, and coronal cuts. Outlines are 10% and 40% of the peak density."""
    anatomy, density = read_nifti(case.anatomy), read_nifti(case.files().density)
    from_template = stored(case, stages.REGISTRATION).from_template
    nerve = load_nerve("optic")
    line = np.vstack([nerve.paths[name].points for name in nerve.bundles["RR"].paths])
    figure = plt.figure(figsize=(16, 8), facecolor="black", layout="constrained")
    grid = figure.add_gridspec(4, 4, width_ratios=[2, 2, 1.6, 1.6])

    def show(axes, points, outline=True):
        values = anatomy.sample(points)
        axes.imshow(values, origin="lower", cmap="gray", vmax=np.percentile(values, 99.5))
        if outline and density.data.any():
            levels = np.array([0.1, 0.4]) * density.data.max()
            axes.contour(density.sample(points), levels, colors=["gold", "red"], linewidths=0.8)
        for side, at in (("L", 0.02), ("R", 0.95)):
            axes.text(at, 0.5, side, color="cyan", transform=axes.transAxes)
        axes.axis("off")

    x, y = np.meshgrid(np.arange(-40, 40, 0.25), np.arange(-38, 72, 0.25))
    surface = from_template(np.stack([x, y, np.interp(-y, -line[:, 1], line[:, 2])], axis=-1))
    show(figure.add_subplot(grid[:, 0]), surface, outline=False)
    show(figure.add_subplot(grid[:, 1]), surface)
    for index, level in enumerate(LEVELS):
        x, z = np.meshgrid(np.arange(-32, 32, 0.25), np.arange(-15, 15, 0.25))
        height = np.interp(-level, -line[:, 1], line[:, 2])
        show(
            figure.add_subplot(grid[index % 4, 2 + index // 4]),
            from_template(np.stack([x, 0 * x + level, z + height], axis=-1)),
        )
    figure.savefig(path, dpi=95)
    plt.close(figure)


if __name__ == "__main__":
    draw(open_case(sys.argv[1]), sys.argv[2])
