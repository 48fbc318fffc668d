"""Three steps, of which one is unfolded at a time: Scan, Review and Export."""

from functools import partial
from typing import Any

import slicer

from ..logic import CranialNerveTractLogic
from .display import DisplaySection
from .export import ExportSection
from .measure import MeasureSection
from .nerves import NervesSection
from .profiles import ProfilesSection
from .quality import QualitySection
from .regions import RegionsSection
from .review import ReviewSection
from .scan import ScanSection
from .section import Shared
from .sigma import SigmaSection
from .status import LogSection, StatusSection
from .tumour import TumourSection

_PARTS_OF_REVIEW = (
    TumourSection,
    RegionsSection,
    DisplaySection,
    MeasureSection,
    ProfilesSection,
    SigmaSection,
    NervesSection,
    QualitySection,
)
# The selectors rebuild themselves at the default priority, and lose their nodes in doing so.
_AFTER_THE_SELECTORS = -100.0


class Panel:
    """`ui` holds every widget by name."""

    def __init__(self, logic: CranialNerveTractLogic, layout: Any) -> None:
        self._session, self._openings = logic._session, -1
        self._shared = shared = Shared(logic)
        self.ui = ui = shared.ui
        self._status, self._scan = StatusSection(shared), ScanSection(shared)
        others = [kind(shared) for kind in (ReviewSection, *_PARTS_OF_REVIEW, ExportSection)]
        self._log = LogSection(shared)
        self._sections = [self._status, self._scan, self._scan.advanced, *others, self._log]
        for section in self._sections:
            (getattr(ui, section.place).layout() if section.place else layout).addWidget(section.widget)
        layout.addStretch(1)

        self._steps = (ui.scanStep, ui.reviewStep, ui.exportStep)
        for step in self._steps:
            shared.observers.connect(step, "contentsCollapsed(bool)", partial(self._foldTheOthers, step))
        scene = slicer.mrmlScene
        shared.observers.add(scene, scene.StartBatchProcessEvent, self._startLoading, -_AFTER_THE_SELECTORS)
        shared.observers.add(scene, scene.EndBatchProcessEvent, self._load, _AFTER_THE_SELECTORS)
        self._session.listeners.append(self)
        self._load()

    def enter(self) -> None:
        """The user has come to the module, perhaps from importing a study."""
        self._scan.enter()

    def onChanged(self) -> None:
        for section in self._sections:
            section.update()
        ui, session = self.ui, self._session
        if self._openings != (openings := session.openings if session.case else 0):
            self._openings = openings
            (ui.reviewStep if openings else ui.scanStep).collapsed = False
        ui.reviewStep.enabled = ui.exportStep.enabled = session.case is not None

    def onSigmaChanged(self) -> None:
        """Only its own section, so that the slider stays quick."""
        next(section for section in self._sections if isinstance(section, SigmaSection)).update()

    def onProgress(self) -> None:
        self._status.showProgress()

    def onLog(self, line: str) -> None:
        self._log.add(line)

    def close(self) -> None:
        for section in self._sections:
            section.close()
        self._shared.observers.clear()
        self._session.close()

    def _foldTheOthers(self, step: Any, collapsed: bool) -> None:
        for other in self._steps if not collapsed else ():
            if other is not step:
                other.collapsed = True

    def _startLoading(self) -> None:
        self._shared.loading = True

    def _load(self) -> None:
        try:
            for section in self._sections:
                section.load()
        finally:
            self._shared.loading = False
        self.onChanged()
