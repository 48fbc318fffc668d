"""Open the real panel beside live views: `python -m slicer_host.preview [CASE] [--screenshot FILE]`."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from .display import start_xvfb


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", type=Path, help="a case folder to open")
    parser.add_argument("--screenshot", type=Path, help="save a picture of the window and leave; needs no display")
    options = parser.parse_args()
    if options.screenshot:
        start_xvfb()
    elif sys.platform == "linux" and not os.environ.get("DISPLAY"):
        sys.exit("There is no display. Run this on a desktop, or give --screenshot FILE.")
    elif sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "xcb"

    from .host import Host

    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder))
        try:
            if options.case:
                host.module.widget.logic.openCase(options.case)
            host.screenshot(options.screenshot) if options.screenshot else host.qt.exec()
        finally:
            host.module.unload()


if __name__ == "__main__":
    main()
