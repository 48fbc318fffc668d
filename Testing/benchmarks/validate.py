"""Measure the figures of docs/validation.md again and write them into it: python -m benchmarks.validate [NAME ...]

A table stands between `<!-- measured by: NAME ARGUMENTS -->` and `<!-- end -->`. It is replaced by what
`python -m benchmarks.NAME ARGUMENTS` prints, and by a line with the commit. An argument may name an environment
variable, as $FOLDER, for data that the project does not hold; without that variable the table is left as it is.
"""

import os
import re
import shlex
import subprocess
import sys

from support import ROOT

PAGE = ROOT / "docs/validation.md"
BLOCK = re.compile(r"(<!-- measured by: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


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
    """The page is saved after each table, so that a failure or a Ctrl+C loses only one."""
    at = commit()
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        words = [os.path.expandvars(word) for word in shlex.split(block[2])]
        if names and words[0] not in names:
            continue
        if unset := [word for word in words if word.startswith("$")]:
            print(f"{block[2]}: left as it is, since {unset[0]} is not set", file=sys.stderr)
            continue
        print(f"{block[2]}...", file=sys.stderr)
        table = f"{block[1]}{measure(*words).strip()}\n\n*`{block[2]}`, at commit {at}.*\n{block[3]}"
        page.write_text(page.read_text(encoding="utf-8").replace(block[0], table), encoding="utf-8")


if __name__ == "__main__":
    refresh(PAGE, sys.argv[1:])
