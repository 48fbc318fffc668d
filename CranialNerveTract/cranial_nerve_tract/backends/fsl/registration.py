"""flirt, fnirt, invwarp and applywarp. The built-in linear fits are their start, and their result is scored alike."""

import numpy as np
from scipy import ndimage

from ...atlas.images import skull_base_grid, template_image
from ...atlas.nerve import load_nerve
from ...errors import ToolError
from ...job import Job
from ...register.alignment import Alignment
from ...register.builtin import LinearFits
from ...volume import Array, Grid, Volume, transform_points
from .masks import orbits_and_nerves
from .programs import Fsl, Workspace
from .spaces import from_flirt, from_fnirt, left_handed, to_flirt

TEMPLATE_SPACING_MM = 2.0
ROUND_TRIP_MM = 2.0


def register_with_fsl(
    fsl: Fsl, b0: Volume, t1: Volume | None, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
) -> Alignment:
    fits = LinearFits(b0, t1, job, dwi_name=dwi_name, t1_name=t1_name)
    anatomy, whole = left_handed(t1 or b0), template_image("t1" if t1 else "b0")
    grid = Grid.around(whole.grid.corners(), TEMPLATE_SPACING_MM)
    template = left_handed(whole.smoothed_for(TEMPLATE_SPACING_MM).resampled(grid))
    points = template.grid.points()
    brain = ndimage.binary_dilation(template_image("brain-mask").at(points) > 0, iterations=3)

    with fsl.workspace(job) as work:
        work.write("anatomy", anatomy)
        work.write("template", template)
        work.write("mask", template.with_data(brain | orbits_and_nerves(points)))
        job.begin("Running flirt")
        dwi_to_world = np.eye(4)
        if t1:
            work.write("b0", b0 := left_handed(b0))
            dwi_to_world = _flirt(
                work, "b0", "anatomy", (b0.grid, anatomy.grid), fits.dwi_to_world, "-dof 6 -cost normmi"
            )
            dwi_to_world[:3, :3] = _nearest_rotation(dwi_to_world[:3, :3])
        grids, start = (anatomy.grid, template.grid), np.linalg.inv(fits.template_to_world)
        to_template = _flirt(work, "anatomy", "template", grids, start, "-dof 12 -refweight mask")
        template_to_world = np.linalg.inv(to_template)
        matches = fits.judged(template_to_world, dwi_to_world, "FSL's flirt")

        work.run(
            "fnirt --in=anatomy --ref=template --refmask=mask --aff=anatomy.mat --config=T1_2_MNI152_2mm "
            "--cout=coefficients --fout=field --verbose",
            title="Running fnirt",
        )
        places = template.with_data(from_fnirt(work.read("field", template.grid), anatomy.grid, template_to_world))
        base = skull_base_grid(TEMPLATE_SPACING_MM)
        shifts = transform_points(to_template, places.sample(base.points())) - base.points()
        alignment = Alignment(template_to_world, Volume(shifts.astype(np.float32), base.affine), dwi_to_world, matches)
        _check_round_trip(work, alignment, template.with_data(points.astype(np.float32)), anatomy.grid)
    return alignment


def _flirt(work: Workspace, source: str, reference: str, grids: tuple[Grid, Grid], start: Array, options: str) -> Array:
    """`start` and the result are world matrices. flirt's own search locks onto the jaw in a T1 with a neck."""
    (work.folder / "refine.sch").write_text(_refining_schedule(), encoding="ascii")
    work.write_table("start.mat", to_flirt(start, *grids))
    work.run(f"flirt -in {source} -ref {reference} -init start.mat -schedule refine.sch -omat {source}.mat {options}")
    return from_flirt(work.read_table(f"{source}.mat", 4), *grids)


def _refining_schedule() -> str:
    """flirt's default schedule aligns the centres of gravity even under -nosearch, and can so lose the start.

    In a schedule the identity stands for -init, -dof caps the 12, and the best row of U is the result.
    """
    lines = ["clear UA", "setrow UA " + " ".join(f"{value:g}" for value in np.eye(4).ravel())]
    for scale_mm, rounds in ((4, 4), (2, 4), (1, 1)):
        lines += [f"setscale {scale_mm}", f"setoption smoothing {scale_mm}", "clear U"]
        lines += [f"optimise 12 UA:1 {'0.0 ' * 7}rel {rounds}", "sort U", "clear UA", "copy U UA"]
    return "\n".join(lines) + "\n"


def _nearest_rotation(matrix: Array) -> Array:
    """flirt prints few digits, and gradients must keep their length."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _check_round_trip(work: Workspace, alignment: Alignment, coordinates: Volume, anatomy: Grid) -> None:
    """FSL itself carries the template's coordinates into the head. They must be found where we place the regions."""
    work.write("coordinates", coordinates)
    work.run("invwarp --warp=coefficients --ref=anatomy --out=inverse", title="Running invwarp")
    work.run("applywarp --in=coordinates --ref=anatomy --warp=inverse --out=carried")
    centres = np.array([region.centre for region in load_nerve("optic").regions.values()])
    placed = alignment.from_template(centres)
    errors = np.linalg.norm(work.read("carried", anatomy).sample(placed) - centres, axis=1)[anatomy.covers(placed)]
    if len(errors) and errors.max() > ROUND_TRIP_MM:
        raise ToolError(
            f"fnirt's warp and its inverse disagree by {errors.max():.1f} mm at the regions, so neither can be "
            "trusted. Use the built-in registration."
        )
