"""Start the worker as a script: `python launch.py [FOLDER]...`, where each folder holds packages to prefer.

PYTHONPATH cannot do this, because Slicer's launcher puts Slicer's own packages before it.
"""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    # Slicer 5.10's launcher points this at Slicer's ITK plugins, and any other ITK that loads them aborts.
    os.environ.pop("ITK_AUTOLOAD_PATH", None)
    here = Path(__file__).resolve().parent
    others = [entry for entry in sys.path if Path(entry).resolve() != here]
    sys.path[:] = [str(here.parent.parent), *sys.argv[1:], *others]

    from cranial_nerve_tract.worker.server import main

    main()
