"""What happens to a DICOM series on its way from the scanner, and whether what was read is still true."""

import shutil

import numpy as np
import pydicom
from pydicom.uid import generate_uid

from cranial_nerve_tract.diffusion import DiffusionScan


def damage(files, random):
    """Remove, cut or double some of `files`, which are in the scanner's order. Returns whether all are still there."""
    count = len(files)
    start, length, step = random.integers(count), random.integers(1, max(2, count // 3)), random.choice([2, 3, 5, 15])
    choices = [files[start : start + length], files[start % step :: step], files[:length], files[-length:]]
    choices.append([files[index] for index in random.choice(count, min(length, 4), replace=False)])
    action = random.choice(["remove", "remove", "remove", "cut", "copy", "resend", "renumber"])
    for path in choices[random.integers(len(choices))]:
        if action == "remove":
            path.unlink()
        elif action == "cut":
            path.write_bytes(path.read_bytes()[: random.integers(path.stat().st_size)])
        elif action == "copy":
            shutil.copy(path, f"{path} (1)")
        else:
            header = pydicom.dcmread(path)
            header.SOPInstanceUID = generate_uid()
            header.InstanceNumber += count * (action == "renumber")
            header.save_as(f"{path}.again")
    return action in ("copy", "resend")


def is_part_of(found, truth):
    """Whether every voxel lies where it did, and each volume, taken once, has its own gradient."""
    if not isinstance(found, DiffusionScan):
        return bool(np.allclose(found.data, truth.sample(found.grid.points()), rtol=1e-3, atol=1))
    ours = found.image.data.reshape(-1, len(found.gradients.bvalues))
    theirs = truth.image.sample(found.grid.points()).reshape(len(ours), -1)
    which = [np.abs(theirs - volume[:, None]).mean(axis=0).argmin() for volume in ours.T]
    expected = truth.gradients[np.array(which)]
    cosines = np.abs(np.sum(found.gradients.directions * expected.directions, axis=1))
    return bool(
        len(set(which)) == len(which)
        and np.allclose(ours, theirs[:, which], rtol=1e-3, atol=1)
        and np.allclose(found.gradients.bvalues, expected.bvalues, rtol=1e-3)
        and np.allclose(cosines, expected.bvalues > 0, atol=1e-4)
    )
