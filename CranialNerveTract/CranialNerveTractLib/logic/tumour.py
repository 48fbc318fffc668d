"""The open case's tumour, and the landmarks of the bulbopontine height."""

from collections.abc import Sequence
from typing import Any

from cranial_nerve_tract import InputError

from .base import BaseLogic, finish


class TumourLogic(BaseLogic):
    def relocateChiasm(self, *, wait: bool = True) -> Any:
        """Look for a mass and the chiasm again, in place of a manual chiasm region.

        Like the next three methods, it tracks every nerve of the case again, and gives `CaseNodes`.
        """
        return finish(self._session.tumour.relocate(), wait)

    def setTumour(self, tumour: Any, segment: str | None = None, *, wait: bool = True) -> Any:
        """The case keeps a copy of `tumour`: a mask file, or a segmentation node such as a corrected `nodes.tumour`.

        It can also be a point inside the tumour, from which the outline is grown.
        """
        if tumour is None or (isinstance(tumour, str) and not tumour):
            raise InputError("Choose the tumour's segment, or its mask file.")
        return finish(self._session.tumour.use(tumour, segment), wait)

    def forgetTumour(self, *, wait: bool = True) -> Any:
        """Drop the mask that was given. A mass may then be detected in its place."""
        return finish(self._session.tumour.change(forget_tumour=True), wait)

    def setTumourInfiltrates(self, infiltrates: bool, *, wait: bool = True) -> Any:
        """Whether streamlines may enter the tumour."""
        return finish(self._session.tumour.change(infiltrates=bool(infiltrates)), wait)

    def moveLandmark(self, name: str, position: Sequence[float], *, wait: bool = True) -> Any:
        """`name` is one of `settings.LANDMARKS`. Like the next method, it gives the bulbopontine height in mm."""
        return finish(self._session.tumour.measureHeight({name: list(map(float, position))}), wait)

    def resetLandmarks(self, *, wait: bool = True) -> Any:
        return finish(self._session.tumour.measureHeight({}, reset=True), wait)
