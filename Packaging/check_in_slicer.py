"""Try the extension in desktop Slicer, as a user gets it. Start Slicer twice, since it loads extensions at its start:

    Slicer --no-splash --python-script CHECKOUT/Packaging/check_in_slicer.py install REPORT
    Slicer --no-splash --python-script CHECKOUT/Packaging/check_in_slicer.py test REPORT

Each adds to the file REPORT, since Slicer has no console on Windows, and leaves with status 1 if it failed.
The test agrees to the installation of the worker's Python packages. Work outside the checkout: at its first start,
Slicer takes any .s4ext file in the working folder for an installed extension.
"""

import contextlib
import runpy
import sys
import traceback
from pathlib import Path

import qt
import slicer

BUILDER = Path(sys.argv[0]).resolve().with_name("build_extension.py")


def install() -> None:
    app = slicer.app
    release = f"{app.majorVersion}.{app.minorVersion}.{app.applicationVersion.split('.')[2].partition('-')[0]}"
    write_archive = runpy.run_path(str(BUILDER))["write_archive"]
    archive = write_archive(Path(app.temporaryPath), release, app.revision if app.os == "macosx" else None)
    manager = app.extensionsManagerModel()
    manager.interactive = False
    if not manager.installExtension(str(archive), False):
        raise RuntimeError(f"Slicer refused {archive.name}.")
    print(f"Installed {archive.name}.")


def test() -> None:
    import CranialNerveTract

    print(f"Testing {CranialNerveTract.__file__}.")
    slicer.util.confirmOkCancelDisplay = lambda *_, **__: True
    CranialNerveTract.CranialNerveTractTest().runTest()


def main(step: str, report: str) -> None:
    status = 1
    with Path(report).open("a", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        try:
            {"install": install, "test": test}[step]()
            status = 0
        except Exception:
            traceback.print_exc(file=file)
    slicer.util.exit(status)


# Once Slicer has finished starting, as when a user clicks.
qt.QTimer.singleShot(0, lambda arguments=tuple(sys.argv[1:]): main(*arguments))
