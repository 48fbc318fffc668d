"""Measure the figures of docs/validation.md again and write them into it: python -m benchmarks.validate [NAME ...]

A table stands between `<!-- measured by: NAME ARGUMENTS -->` and `<!-- end -->`. It is replaced by what
`python -m benchmarks.NAME ARGUMENTS` prints, and by a line with the commit. An argument may name an environment
variable, as $FOLDER, for data that the project does not hold; without that variable the table is left as it is.
Several tables are measured at once. Those of times come last, one by one.
"""

import os
import re
import shlex
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from cranial_nerve_tract.job import available_threads
from support import ROOT

PAGE = ROOT / "docs/validation.md"
BLOCK = re.compile(r"(<!-- measured by: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
TIMED = ("speed", "preview_latency", "sigma_slider", "report", "corrections growth", "nerves_real", "study_statistics")
# Each takes a few GB.
MOST_AT_ONCE = 4


def commit():
    """Changes to the manual do not count, since an earlier table may be among them."""

    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()

    changed = git("status", "--porcelain", "--untracked-files=no", "--", ".", ":!docs", ":!README.md")
    return git("rev-parse", "--short", "HEAD") + (", with uncommitted changes" if changed else "")


def measured(name, *arguments):
    command = [sys.executable, "-m", f"benchmarks.{name}", *arguments]
    return subprocess.run(command, cwd=ROOT / "Testing", stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def refresh(page, names=(), measure=measured):
    """The page is saved after each table, so that a failure or a Ctrl+C loses none that is finished."""
    at, saving = commit(), threading.Lock()

    def words_of(block):
        return [os.path.expandvars(word) for word in shlex.split(block[2])]

    def rewrite(blocks):
        for block in blocks:
            if unset := [word for word in words_of(block) if word.startswith("$")]:
                print(f"{block[2]}: left as it is, since {unset[0]} is not set", file=sys.stderr)
                continue
            print(f"{block[2]}...", file=sys.stderr)
            table = f"{block[1]}{measure(*words_of(block)).strip()}\n\n*`{block[2]}`, at commit {at}.*\n{block[3]}"
            with saving:
                page.write_text(page.read_text(encoding="utf-8").replace(block[0], table), encoding="utf-8")

    blocks = [one for one in BLOCK.finditer(page.read_text(encoding="utf-8")) if not names or words_of(one)[0] in names]
    timed = [one for one in blocks if one[2].startswith(TIMED)]
    # The first of those that share the real scans' cases makes them, so they keep their order.
    sharing = [one for one in blocks if "$CASES" in one[2] and one not in timed]
    queues = [sharing, *([one] for one in blocks if one not in timed + sharing)]
    with ThreadPoolExecutor(min(available_threads(), MOST_AT_ONCE)) as pool:
        list(pool.map(rewrite, queues))
    rewrite(timed)


if __name__ == "__main__":
    refresh(PAGE, sys.argv[1:])
