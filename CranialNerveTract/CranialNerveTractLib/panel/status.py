"""Progress, Cancel and the latest message, which stay at the top; and the log, which stays at the bottom."""

import time

from .section import ALARM, NOTICE, Section, showNote


class StatusSection(Section):
    uiName = "Status"

    def setup(self) -> None:
        self.on(self.ui.cancelButton, "clicked()", self.logic.cancel)

    def refresh(self) -> None:
        showNote(self.ui.messageLabel, self.session.message)
        self.ui.messageLabel.styleSheet = ALARM if self.session.failed else NOTICE
        self.showProgress()

    def showProgress(self) -> None:
        task = self.session.task
        self.ui.workRow.visible = task is not None
        self.ui.progressBar.value = round(100 * task.fraction) if task else 0
        self.ui.progressBar.format = f"{task.title}: {task.stage}" if task else ""


class LogSection(Section):
    uiName = "Log"

    def add(self, line: str) -> None:
        self.ui.logText.appendPlainText(f"{time.strftime('%H:%M:%S')}  {line}")
