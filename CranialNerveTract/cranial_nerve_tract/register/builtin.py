"""Template to T1 to b0, or the T2 template to b0. A poor fit is warned of, and an unusable one refused."""

from dataclasses import replace

import numpy as np

from ..errors import RegistrationError
from ..job import Job
from ..volume import Array, Volume
from .alignment import Alignment
from .linear import Fit, Pair, b0_pair, coarse, fit_b0_pair, fit_template, template_pair, upright
from .skull_base import fit_skull_base
from .thresholds import (
    GOOD_T1_MATCH,
    GOOD_TEMPLATE_MATCH,
    OTHER_PROGRAM_SHORTFALL,
    USABLE_MATCH,
    USABLE_T1_TEMPLATE_MATCH,
)


def register(
    b0: Volume, t1: Volume | None, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
) -> Alignment:
    """The template on the T1 and the b0 on the T1, or with no T1 the template on the b0.

    The images are in their scanners' RAS mm, and the names are for messages. Raises RegistrationError.
    """
    if t1:
        return register_b0(b0, t1, register_t1(t1, job, name=t1_name), job, dwi_name=dwi_name, t1_name=t1_name)
    return _register_template(b0, "b0", dwi_name, job)


def register_t1(t1: Volume, job: Job, *, name: str = "the T1") -> Alignment:
    """The template on a T1, which may be a slab through the sella. It needs no diffusion scan."""
    return _register_template(t1, "t1", name, job)


def register_b0(
    b0: Volume, t1: Volume, alignment: Alignment, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
) -> Alignment:
    """`alignment`, which is the template's on the T1, with the b0's rigid fit added."""
    fit = _checked_b0(b0, t1, alignment.template_to_world, f"{dwi_name} and {t1_name}", job)[1]
    return replace(alignment, dwi_to_world=fit.matrix, matches=alignment.matches | {"dwi_to_t1": fit.score})


def find_head(b0: Volume, job: Job, name: str) -> Array:
    """The matrix from the template to a b0 that is yet to be corrected. A doubtful match is not warned of."""
    return checked_template(b0, "b0", name, job, warn=False)[1].matrix


class LinearFits:
    """The built-in linear fits, as the start and the yardstick of another program's."""

    def __init__(
        self, b0: Volume, t1: Volume | None, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
    ) -> None:
        anatomy, contrast, name = (t1, "t1", t1_name) if t1 else (b0, "b0", dwi_name)
        self._job, self._names = job, {"template": f"{name} and the template", "dwi_to_t1": f"{dwi_name} and {t1_name}"}
        self._fits = {"template": checked_template(anatomy, contrast, name, job)}
        self.template_to_world, self.dwi_to_world = self._fits["template"][1].matrix, np.eye(4)
        if t1:
            self._fits["dwi_to_t1"] = _checked_b0(b0, t1, self.template_to_world, self._names["dwi_to_t1"], job)
            self.dwi_to_world = self._fits["dwi_to_t1"][1].matrix

    def judged(self, template_to_world: Array, dwi_to_world: Array, program: str) -> dict[str, float]:
        """The scores of another program's matrices, which are refused or doubted as our own would be."""
        trials = {
            "template": (template_to_world, GOOD_TEMPLATE_MATCH),
            "dwi_to_t1": (np.linalg.inv(dwi_to_world) @ upright(self.template_to_world), GOOD_T1_MATCH),
        }
        matches = {}
        for name, (pair, own) in self._fits.items():
            matrix, good = trials[name]
            matches[name] = score = pair.score(matrix)
            summary = (
                f"for {self._names[name]}: {program} scored {score:.2f}, and the built-in fit {own.score:.2f}. "
                "Choose the built-in registration."
            )
            if score < USABLE_MATCH:
                raise RegistrationError(f"Registration failed {summary}")
            if score < min(good, own.score) or score < own.score - OTHER_PROGRAM_SHORTFALL:
                self._job.warn("registration_doubtful", f"Registration is doubtful {summary}")
        return matches


def _register_template(anatomy: Volume, contrast: str, name: str, job: Job) -> Alignment:
    fit = checked_template(anatomy, contrast, name, job)[1]
    job.report(0.4)
    warp = fit_skull_base(anatomy, contrast, fit.matrix, job, name)
    job.report(1.0)
    return Alignment(fit.matrix, warp, np.eye(4), {"template": fit.score})


def checked_template(anatomy: Volume, contrast: str, name: str, job: Job, *, warn: bool = True) -> tuple[Pair, Fit]:
    pair = template_pair(coarse(anatomy), contrast)
    fit = fit_template(pair, job)
    kind, usable = ("T1-weighted", USABLE_T1_TEMPLATE_MATCH) if contrast == "t1" else ("diffusion", USABLE_MATCH)
    remedy = f"Check that it is a {kind} scan of a head, with the right orientation and voxel size."
    _check(fit, usable, GOOD_TEMPLATE_MATCH, f"{name} and the template", remedy, job if warn else None)
    return pair, fit


def _checked_b0(b0: Volume, t1: Volume, template_to_world: Array, names: str, job: Job) -> tuple[Pair, Fit]:
    pair = b0_pair(coarse(b0), coarse(t1), template_to_world)
    fit = fit_b0_pair(pair, template_to_world, job)
    remedy = "Check that both are of the same person, and that the volumes with b = 0 are the unweighted ones."
    _check(fit, USABLE_MATCH, GOOD_T1_MATCH, names, remedy, job)
    return pair, fit


def _check(fit: Fit, usable: float, good: float, names: str, remedy: str, job: Job | None) -> None:
    summary = f"for {names}: the best of {fit.starts} starts scored {fit.score:.2f}, where {good:.2f} is good. {remedy}"
    if fit.score < usable:
        raise RegistrationError(f"Registration failed {summary}")
    if job and fit.score < good:
        job.warn("registration_doubtful", f"Registration is doubtful {summary} Review the regions.")
