"""Take the pictures in Resources/Screenshots again: `python -m slicer_host.screenshots`. It reads ../shared/data."""

import tempfile
from pathlib import Path

import cranial_nerve_tract as cnt
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import PhantomSpec
from support import PHILIPS, ROOT

from .display import start_xvfb

PICTURES = ROOT / "Resources" / "Screenshots"


def take(host, real, lesioned):
    logic = host.module.widget.logic
    logic.openCase(real.folder)
    logic.jumpTo("chiasm")
    host.reach("measureTable")
    host.screenshot(PICTURES / "review.png")

    logic.openCase(lesioned.folder)
    logic.setDisplay(colourBy="FA", regionsVisible=False)
    logic.jumpTo("right_nerve")
    host.screenshot(PICTURES / "unsupported.png")


def main():
    start_xvfb()
    from .host import Host

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        real = cnt.run(PHILIPS / "dwi.nii.gz", folder / "philips-2mm", t1=PHILIPS / "T1w.nii.gz")
        dwi, t1 = make_phantom(PhantomSpec(lesions={"left_nerve": "absent"})).save(folder / "inputs")
        host = Host(folder)
        try:
            take(host, real, cnt.run(dwi, folder / "phantom", t1=t1))
        finally:
            host.module.unload()


if __name__ == "__main__":
    main()
