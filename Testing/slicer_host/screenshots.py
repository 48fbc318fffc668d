"""Take the pictures in Resources/Screenshots again: `python -m slicer_host.screenshots`. It reads ../shared/data."""

import tempfile
from dataclasses import replace
from pathlib import Path

import cranial_nerve_tract as cnt
from cranial_nerve_tract.phantom.head import make_phantom
from support import PHILIPS, ROOT, SMALL_PHANTOM
from support.tumour_heads import Head
from support.tumours import TumourSpec

from .display import start_xvfb

PICTURES = ROOT / "Resources" / "Screenshots"


def open_only(host, case, *widgets, nerve=None):
    """Only the verdict and the sections that hold `widgets` are unfolded."""
    host.scene.Clear(0)
    logic = host.module.widget.logic
    logic.openCase(case, nerve)
    for name in ("regionsSection", "tumourSection", "measureSection", "sigmaSection", "exportSection"):
        host.find(name).collapsed = True
    for name in ("verdictLabel", *widgets):
        host.reach(name)
    return logic


def review(host, case):
    open_only(host, case, "regionTable").jumpTo("chiasm")


def unsupported(host, case):
    logic = open_only(host, case, "profileTable")
    logic.setDisplay(colourBy="FA", regionsVisible=False)
    logic.pickProfilePoint("right", 12)


def tumour(host, case):
    logic = open_only(host, case, "heightLabel")
    logic.setDisplay(colourBy="tumour")
    logic.jumpTo("chiasm")


def sigma(host, case):
    open_only(host, case).measureSigma()
    host.find("reviewSection").collapsed = True
    host.reach("sigmaResetButton")


def make_cases(folder):
    real = cnt.run(PHILIPS / "dwi.nii.gz", folder / "philips-2mm", t1=PHILIPS / "T1w.nii.gz").folder
    heads = {
        "unsupported": make_phantom(replace(SMALL_PHANTOM, lesions={"left_nerve": "absent"})),
        "tumour": Head.of_phantom(make_phantom(SMALL_PHANTOM)).with_tumour(
            TumourSpec(1, 9.0, "below", "lobulated", "grey")
        ),
    }
    cases = {"review": real, "sigma": real}
    for name, head in heads.items():
        dwi, t1 = head.save(folder / name)
        cases[name] = cnt.run(dwi, folder / name / "phantom", t1=t1).folder
    return cases


def take(host, cases):
    for arrange in (review, unsupported, tumour, sigma):
        arrange(host, cases[arrange.__name__])
        host.screenshot(PICTURES / f"{arrange.__name__}.png")


def main():
    start_xvfb()
    from .host import Host

    with tempfile.TemporaryDirectory() as name:
        cases, host = make_cases(Path(name)), Host(Path(name))
        try:
            take(host, cases)
        finally:
            host.module.unload()


if __name__ == "__main__":
    main()
