"""The shown nerve's profiles, a picked point of them, and a control group's band."""

from pathlib import Path

from cranial_nerve_tract import Case, InputError
from cranial_nerve_tract.io.profiles import METRICS, BandPoint, ProfilePoint, read_band, read_profiles

from ..scene.folder import SceneFolder
from ..scene.profileView import ROLE, ProfileNodes, ProfileView
from ..scene.views import jumpTo
from ..workspace import Workspace

NO_PROFILES = "This tract is from a release that measured no profiles. Track it again to get them."


class ProfileTool:
    """`view` is None while no profiles are shown. `note` says what the plot lacks, and why."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.view: ProfileView | None = None
        self.note = ""
        self._drawn: object = None

    @property
    def metric(self) -> str:
        return metric if (metric := self._workspace.state["ProfileMetric"]) in METRICS else METRICS[0]

    @property
    def bandPath(self) -> str:
        """Each nerve remembers its own."""
        return str(self._workspace.state["ControlBands"].get(self._workspace.requireView().shown.nerve, ""))

    def follow(self, case: Case, folder: SceneFolder) -> None:
        state, tract = self._workspace.state, self._workspace.view
        wanted = None
        if tract and state["ProfilesVisible"]:
            wanted = (tract.shown.result["key"], self._file(), self.metric, self.bandPath)
        if wanted and wanted == self._drawn and self.view and self.view.intact:
            return
        picked = self.view and self.view.picked
        self.close()
        folder.remove(ROLE)
        if not wanted:
            return
        try:
            points = self._points()
        except InputError as error:
            self.note = str(error)
            return
        try:
            band = (
                _matchingBand(self.bandPath, self._workspace.requireView().shown.nerve, points) if self.bandPath else []
            )
        except InputError as error:
            band, self.note = [], str(error)
        self.view, self._drawn = ProfileView(folder, points, self.metric, band), wanted
        if again := picked and self.view.find(picked.side, picked.point):
            self.view.mark(again)

    def close(self) -> None:
        view, self.view, self._drawn, self.note = self.view, None, None, ""
        if view:
            view.close()

    def show(self, metric: str | None = None, thesis: bool | None = None) -> ProfileNodes:
        state = self._workspace.state
        if metric not in (None, *METRICS):
            raise InputError(f"metric cannot be {metric!r}. Choose from: {', '.join(METRICS)}.")
        if thesis and self._workspace.requireView().shown.nerve != "optic":
            raise InputError("Only the optic pathway has the thesis's 15 points.")
        if thesis not in (None, state["ThesisProfiles"]):
            state["ThesisProfiles"] = thesis
            self.close()  # the two schemes number their points from opposite ends
        state["ProfileMetric"] = metric or self.metric
        self.setVisible(True)
        return self._requireView().nodes

    def setVisible(self, visible: bool) -> None:
        self._workspace.state["ProfilesVisible"] = visible
        self._workspace.updateLayers()
        self._workspace.changed()

    def pick(self, side: str, number: int) -> list[float]:
        self.show()
        view = self._requireView()
        if not (point := view.find(side, number)):
            sides = ", ".join(dict.fromkeys(one.side for one in view.points))
            raise InputError(f"The profiles have no point {number!r} on the side {side!r}. Their sides are {sides}.")
        view.mark(point)
        self._workspace.changed()
        return jumpTo(view.folder.one("anatomy"), point.position)

    def setBand(self, path: str | None) -> ProfileNodes:
        state = self._workspace.state
        if path:
            _matchingBand(path, self._workspace.requireView().shown.nerve, self._points())
        state["ControlBands"] = state["ControlBands"] | {self._workspace.requireView().shown.nerve: path or ""}
        self._drawn = None  # the file may have changed
        return self.show()

    def _requireView(self) -> ProfileView:
        self._workspace.requireView()
        if not self.view:
            raise InputError(self.note)
        return self.view

    def _file(self) -> Path:
        shown = self._workspace.requireView().shown
        files = shown.case.files(shown.nerve)
        thesis = shown.nerve == "optic" and self._workspace.state["ThesisProfiles"]
        return files.thesis_profiles if thesis else files.profiles

    def _points(self) -> list[ProfilePoint]:
        if "measures" not in self._workspace.requireView().shown.result:
            raise InputError(NO_PROFILES)
        return read_profiles(self._file())


def _matchingBand(path: str, nerve: str, points: list[ProfilePoint]) -> list[BandPoint]:
    band = read_band(Path(path))
    wanted = {(nerve, one.side, one.point, one.segment) for one in points}
    if {(one.nerve, one.side, one.point, one.segment) for one in band} != wanted:
        raise InputError(
            f"{path} is for another nerve or scheme than these profiles. "
            "Choose the control band of this nerve, or switch between 45 and 15 points."
        )
    return band
