"""What hospitals and anonymisers do to a T1, imitated on a real head whose `alignment` is known."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.register.lattice import resampled
from cranial_nerve_tract.register.linear import upright
from cranial_nerve_tract.volume import Grid, Volume, transform_points, translation


def _from_template(mask, t1, alignment):
    on_template = template_image("brain-mask").with_data(mask)
    return resampled(on_template, t1.grid, np.linalg.inv(alignment.template_to_world)).data > 0.5


def _brain(margin_mm):
    return ndimage.maximum_filter(template_image("brain-mask").data > 0, 2 * margin_mm + 1)


def stripped(t1, alignment):
    return t1.with_data(t1.data * _from_template(_brain(2), t1, alignment))


def defaced(t1, alignment):
    """The face and both orbits are set to zero."""
    points = template_image("brain-mask").grid.points()
    face = (points[..., 1] > 20) & (points[..., 2] < -15) & ~_brain(3)
    return t1.with_data(t1.data * ~_from_template(face, t1, alignment))


def fat_saturated(t1, alignment):
    """Outside the brain, what is as bright as fat turns dark, and muscle and nerve take up contrast agent."""
    brain = _from_template(_brain(3), t1, alignment)
    white = np.percentile(t1.data[brain], 80)
    outside = white * np.interp(t1.data / white, [0, 0.2, 0.55, 1.1], [0, 0.2, 1.1, 0.4])
    return t1.with_data(np.where(brain, t1.data, outside).astype(np.float32))


def beside_metal(t1, alignment):
    """A void with a bright rim under the right orbit, which takes the orbit's floor."""
    distance = np.linalg.norm(t1.grid.points() - alignment.from_template(np.array([22.0, 48, -58])), axis=-1)
    gain = np.clip((distance - 22) / 3, 0, 1) + np.exp(-(((distance - 27) / 2) ** 2))
    return t1.with_data((t1.data * gain).astype(np.float32))


def coronal_slab(t1, alignment, thickness_mm=4, slices=11):
    """Thick slices through the sella, each the mean of the millimetres that it spans."""
    corner = translation([-100, 3 - slices * thickness_mm / 2, -110])
    thin = Grid((200, slices * thickness_mm, 210), upright(alignment.template_to_world) @ corner)
    data = np.nan_to_num(resampled(t1, thin).data).reshape(200, slices, thickness_mm, 210).mean(axis=2)
    return Volume(data, thin.affine @ translation([0, (thickness_mm - 1) / 2, 0]) @ np.diag([1, thickness_mm, 1, 1]))


def thick_slices(t1, axis, thickness_mm, offset=0.0):
    """A 2D scan of the whole head. `offset` moves the slices by that share of their thickness."""
    count = round(thickness_mm / t1.grid.voxel_size[axis])
    first = int(offset * count)
    thin = np.moveaxis(t1.data, axis, 0)[first:]
    data = thin[: len(thin) // count * count].reshape(-1, count, *thin.shape[1:]).mean(axis=1, dtype=np.float32)
    to_thin = np.eye(4)
    to_thin[axis, [axis, 3]] = count, first + (count - 1) / 2
    return Volume(np.moveaxis(data, 0, axis), t1.affine @ to_thin)


def weak_contrast(t1, white, fluid, grey):
    """As in a spin echo. `fluid` and `grey` are their new brightness, as shares of `white`."""
    levels = np.interp(t1.data / white, [0, 0.08, 0.25, 0.62, 1, 3], [0, 0.08, fluid, grey, 1, 2.5])
    return t1.with_data((white * levels).astype(np.float32))


def scaled(image, size):
    return Volume(image.data, np.diag([size, size, size, 1]) @ image.affine)


def painted_out(t1, points, fill, radius_mm=3.0):
    """A tube round the world points is filled with its "surroundings", smoothly, or with the darkest "fluid" there."""
    window = t1.grid.window(Grid.around(points, 1.0, margin=radius_mm + 4).corners())
    near = t1.cropped(window)
    distance, values = KDTree(points).query(near.grid.points())[0], near.data.astype(np.float32)
    inside = distance < radius_mm
    if fill == "fluid":
        values[inside] = np.percentile(values[~inside & (distance < radius_mm + 2)], 15)
    else:
        for _ in range(60):
            values = np.where(inside, ndimage.uniform_filter(values, 3), values)
    values[inside] += np.random.default_rng(0).normal(0, 0.03 * np.percentile(near.data, 80), inside.sum())
    data = t1.data.astype(np.float32)
    data[window] = values
    return t1.with_data(data)


def with_ball(t1, alignment, centre, radius_mm, value):
    """A ball round a template point, and its mask."""
    world = transform_points(alignment.template_to_world, centre)
    window = t1.grid.window(Grid.around(world, 1.0, margin=radius_mm).corners())
    mask = np.zeros(t1.data.shape, bool)
    mask[window] = np.linalg.norm(t1.grid.cropped(window).points() - world, axis=-1) < radius_mm
    return t1.with_data(np.where(mask, np.float32(value), t1.data)), t1.with_data(mask)
