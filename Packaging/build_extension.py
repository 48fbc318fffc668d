"""Write archives for the Extension Manager's "Install from file". No Slicer build tree is needed.

Slicer looks for modules in a folder named after its minor version. On macOS it also expects a folder named after
its revision, so each release there needs an archive of its own.
"""

import argparse
import re
import runpy
import zipfile
from pathlib import Path

NAME = "CranialNerveTract"
ROOT = Path(__file__).resolve().parents[1]
# Each release with its revision, as Help > About shows them.
RELEASES = {
    "5.10.0": "34045",
    "5.12.0": "34621",
    "5.12.1": "34624",
    "5.12.2": "34625",
    "5.12.3": "34627",
    "5.12.4": "34645",
}


def module_files() -> list[Path]:
    """Relative to the module's folder. CMakeLists.txt there gathers the same."""
    module = ROOT / NAME
    found = [
        path.relative_to(module)
        for folder in (f"{NAME}Lib", "cranial_nerve_tract", "Resources")
        for path in sorted((module / folder).rglob("*"))
        if path.is_file()
    ]
    return [Path(f"{NAME}.py"), *(path for path in found if not any(map(_is_litter, path.parts)))]


def _is_litter(name: str) -> bool:
    return name == "__pycache__" or name.startswith(".")


def write_archive(folder: Path, release: str, macos_revision: str | None = None) -> Path:
    """Without `macos_revision`, the archive serves Linux and Windows in every release of that minor version."""
    minor = ".".join(release.split(".")[:2])
    version = runpy.run_path(str(ROOT / NAME / "cranial_nerve_tract" / "version.py"))["__version__"]
    title = f"{NAME}-{version}-Slicer-" + (f"{release}-macos" if macos_revision else f"{minor}-linux-windows")
    top = f"{title}/Slicer.app/Contents/Extensions-{macos_revision}/{NAME}" if macos_revision else title
    # Slicer takes the extension's name from the first .s4ext file in the archive.
    contents = {f"share/Slicer-{minor}/{name}": ROOT / name for name in (f"{NAME}.s4ext", "LICENSE.txt")}
    for path in module_files():
        contents[f"lib/Slicer-{minor}/qt-scripted-modules/{path.as_posix()}"] = ROOT / NAME / path

    folder.mkdir(parents=True, exist_ok=True)
    unfinished = folder / f"{title}.partial"
    with zipfile.ZipFile(unfinished, "w") as archive:
        for name, source in contents.items():
            entry = zipfile.ZipInfo(f"{top}/{name}")  # with no date, so that the same files give the same archive
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # readable by all, on any system
            packing = zipfile.ZIP_STORED if source.suffix == ".gz" else zipfile.ZIP_DEFLATED
            archive.writestr(entry, source.read_bytes(), packing)
    return unfinished.replace(folder / f"{title}.zip")


def write_archives(folder: Path, releases: dict[str, str]) -> list[Path]:
    one_of_each_minor = {release.rpartition(".")[0]: release for release in releases}.values()
    return [
        *(write_archive(folder, release) for release in one_of_each_minor),
        *(write_archive(folder, release, revision) for release, revision in releases.items()),
    ]


def _release(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(\d+\.\d+\.\d+):r?(\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text} is not VERSION:REVISION, such as 5.12.4:34645")
    return found[1], found[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "releases", nargs="*", type=_release, metavar="VERSION:REVISION", help="default: all that are known"
    )
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder for the archives")
    options = parser.parse_args()
    for path in write_archives(options.out, dict(options.releases) or RELEASES):
        print(path)


if __name__ == "__main__":
    main()
