"""Draw each paired nerve of a case over its anatomy: python -m benchmarks.nerve_pictures CASE OUT.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

from benchmarks.stored import stored
from cranial_nerve_tract import open_case
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.nifti import read_nifti

PIXEL_MM = 0.25


def new_figure(rows, widths):
    figure = Figure(figsize=(3.4 * sum(widths), 3.0 * rows), facecolor="black", layout="constrained")
    return figure, figure.subplots(rows, len(widths), width_ratios=widths, squeeze=False)


def surface_through(lines, view):
    """Template points (rows, columns, 3) of a surface that holds both lines from above, or one from the side.

    Also the lines in its pixels.
    """
    line = lines["right" if view == "both" else view]
    along = int(np.ptp(line[:, :2], axis=0).argmax())
    line = line[np.argsort(line[:, along])]
    shown, plane = (list(lines.values()), [0, 1]) if view == "both" else ([line], [along, 2])
    low, high = np.vstack(shown)[:, plane].min(axis=0) - 9, np.vstack(shown)[:, plane].max(axis=0) + 9
    first, second = np.meshgrid(*(np.arange(start, stop, PIXEL_MM) for start, stop in zip(low, high, strict=True)))
    points = np.empty((*first.shape, 3))
    points[..., plane[0]], points[..., plane[1]] = first, second
    position = np.abs(first) if view == "both" and along == 0 else points[..., along]
    points[..., 3 - sum(plane)] = np.interp(position, line[:, along], line[:, 3 - sum(plane)])
    return points, [(one[:, plane] - low) / PIXEL_MM for one in shown]


def show_surface(axes, image, points, title):
    values = image.sample(points)
    axes.imshow(values, origin="lower", cmap="gray", vmax=np.percentile(values, 99.5))
    axes.set_title(title, color="white", fontsize=10)
    axes.axis("off")


def draw(case, path):
    """Outlines are at 15% and 50% of the peak density. An unsupported nerve has its atlas path dotted."""
    names = [name for name in case.nerves if name != "optic"]
    anatomy, from_template = read_nifti(case.anatomy), stored(case, stages.REGISTRATION).from_template
    figure, axes = new_figure(len(names), [1.5, 1.5, 1, 1])
    for row, name in zip(axes, names, strict=True):
        lines = {side: one.points for side, one in load_nerve(name).paths.items()}
        density, segments = read_nifti(case.files(name).density), case.result(name)["segments"]
        show_surface(row[0], anatomy, from_template(surface_through(lines, "both")[0]), f"{name}, left on the left")
        for one, view in zip(row[1:], ("both", *lines), strict=True):
            points, drawn = surface_through(lines, view)
            verdict = "" if view == "both" else f"{view}: {segments[view]['finding'].replace('_', ' ')}"
            show_surface(one, anatomy, from_template(points), verdict)
            if (values := density.sample(from_template(points))).any():
                one.contour(values, np.array([0.15, 0.5]) * density.data.max(), colors=["gold", "red"], linewidths=0.8)
            for side, line in zip(lines if view == "both" else [view], drawn, strict=True):
                if not segments[side]["supported"]:
                    one.plot(*line.T, ":", color="cyan", linewidth=0.8)
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    draw(open_case(sys.argv[1]), sys.argv[2])
