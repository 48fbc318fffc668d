"""The commands and their flags."""

import argparse
import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from ..algorithms import ALGORITHMS
from ..atlas.catalogue import nerve_names
from ..errors import InputError
from ..settings import (
    CORRECTIONS,
    ENGINES,
    MAP_STEPS,
    REGISTRATIONS,
    VIEWS,
    MapStyle,
    RegionEdit,
    Settings,
    Sphere,
    Tools,
    from_record,
)
from ..version import __version__
from . import commands as families

MakeCommand = Callable[[str, str], argparse.ArgumentParser]


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cranial-nerve-tract",
        description="Find the cranial nerves in a diffusion MRI scan. Research software, not a medical device.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later release adds a flag.
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    run = command("run", "reconstruct the nerves of one scan")
    _add_inputs(run, required=True)
    run.add_argument(
        "--nerve",
        action="append",
        metavar="NAME|FILE.toml",
        help=f"{', '.join(nerve_names())}, all, or a file with your own; repeat it for several (default: optic)",
    )
    run.add_argument(
        "--t2", type=Path, metavar="PATH", help="a high-resolution T2 or CISS; --tumour may be drawn on it"
    )
    add_tumour(run)
    demo = command("demo", "build a synthetic head and reconstruct it")
    for one in (run, demo):
        one.add_argument("--out", type=Path, required=True, metavar="CASE", help="the case folder")
        add_settings(one)

    retrack = command("retrack", "track a case again with changed regions")
    retrack.add_argument("case", type=Path, metavar="CASE")
    retrack.add_argument("--nerve", default="optic", metavar="NAME|FILE.toml", help="default: optic")
    retrack.add_argument("--seed", type=int, metavar="N", help="default: the case's own")

    sigma = command("sigma", "draw the tensor map and score each optic nerve; with --dwi, make the case first")
    sigma.add_argument("case", type=Path, metavar="CASE")
    _add_inputs(sigma, required=False)
    _add_style(sigma)
    sigma.add_argument(
        "--roi",
        action="append",
        default=[],
        metavar="SIDE=X,Y,Z[,RADIUS]|SIDE=MASK",
        help="replace the left or right region by a sphere in RAS mm, or by a NIfTI mask",
    )
    for one in (retrack, sigma):
        one.add_argument(
            "--reset-roi", action="append", default=[], metavar="NAME", help="return a region, or `all`, to the atlas"
        )
    for one in (run, retrack):
        one.add_argument(
            "--roi",
            action="append",
            default=[],
            metavar="NAME=X,Y,Z[,RADIUS]|NAME=MASK",
            help="replace a region by a sphere in RAS mm, or by a NIfTI mask; exclude, exclude_2 ... add exclusions",
        )
    for one in (run, demo, retrack, sigma):
        add_supervision(one)
    for one in (run, demo, retrack):
        add_tools(one)
    for family in pkgutil.iter_modules(families.__path__):
        importlib.import_module(f"{families.__name__}.{family.name}").add_commands(command)
    return parser


def add_supervision(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores; the result is the same")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_tools(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mrtrix", type=Path, metavar="FOLDER", help="where MRtrix3 is (default: on the PATH)")
    parser.add_argument("--fsl", type=Path, metavar="FOLDER", help="where FSL is (default: FSLDIR)")


def _add_inputs(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--dwi",
        type=Path,
        action="append",
        required=required,
        metavar="PATH",
        help="the diffusion scan: NIfTI, NRRD, MRtrix, or a DICOM or BIDS folder; repeat it to join runs",
    )
    parser.add_argument("--bval", type=Path, metavar="FILE", help="b-values (default: found beside the scan)")
    parser.add_argument("--bvec", type=Path, metavar="FILE", help="directions, as FSL writes them (default: likewise)")
    parser.add_argument("--grad", type=Path, metavar="FILE", help="an MRtrix gradient table, in place of those two")
    parser.add_argument(
        "--reverse-dwi", type=Path, metavar="PATH", help="b0s with the opposite phase encoding, to correct distortion"
    )
    parser.add_argument("--t1", type=Path, metavar="PATH", help="a T1-weighted scan of the same head (recommended)")


def add_tumour(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tumour", "--tumor", type=Path, metavar="MASK", help="a NIfTI or .seg.nrrd mask in the T1's space"
    )
    parser.add_argument(
        "--tumour-segment", "--tumor-segment", metavar="NAME", help="the mask's segment or label, if it has several"
    )


def _add_style(parser: argparse.ArgumentParser) -> None:
    defaults, group = MapStyle(), parser.add_argument_group("the map (none of these changes a score)")
    meanings = {
        "alpha": "scales length",
        "beta": "scales opacity",
        "gamma": "scales red",
        "sigma": "keeps a voxel where L1N > RDN + this",
        "thickness": "of the slab, in mm",
    }
    for name, meaning in meanings.items():
        default = getattr(defaults, name)
        group.add_argument(
            f"--{name}", type=float, default=default, metavar="X", help=f"{meaning} (default: {default:g})"
        )
    group.add_argument("--view", choices=VIEWS, default=defaults.view, help="the plane to project on (default: nerves)")
    for step in MAP_STEPS:
        group.add_argument(f"--no-{step}", dest=step, action="store_false", help=f"switch off the {step} step")


def add_settings(parser: argparse.ArgumentParser) -> None:
    defaults = Settings()
    for name, choices in (("engine", ENGINES), ("corrections", CORRECTIONS), ("registration", REGISTRATIONS)):
        parser.add_argument(f"--{name}", choices=choices, default=getattr(defaults, name), help="default: %(default)s")
    parser.add_argument("--no-denoise", dest="denoise", action="store_false", help="for data that are denoised already")
    parser.add_argument(
        "--gradient-axes", default=defaults.gradient_axes, metavar="X,Y,Z", help="flip or swap them, as in =-x,z,y"
    )
    parser.add_argument(
        "--no-relocation", dest="relocate", action="store_false", help="do not look for a mass or a displaced chiasm"
    )
    parser.add_argument(
        "--tumour-infiltrates", "--tumor-infiltrates", action="store_true", help="let streamlines enter the tumour"
    )
    parser.add_argument("--seed", type=int, default=defaults.seed, metavar="N", help="default: %(default)s")
    tracking = parser.add_argument_group("tracking (default: the nerve's published values)")
    tracking.add_argument("--algorithm", type=str.lower, choices=ALGORITHMS, help="with its own step, angle and cutoff")
    tracking.add_argument("--streamlines", type=int, metavar="N", help="for each bundle and direction")
    tracking.add_argument("--max-seeds", type=int, metavar="N", help="the most seeds that one tckgen run may try")
    tracking.add_argument("--angle", type=float, metavar="DEGREES", help="the largest turn a step")
    tracking.add_argument("--step", type=float, metavar="MM", help="the length of a step")
    tracking.add_argument("--cutoff", type=float, metavar="AMPLITUDE", help="the least FOD amplitude to follow")
    tracking.add_argument("--density-cut", type=float, metavar="SHARE", help="of the peak density, for the mask")


def settings_from(options: argparse.Namespace) -> Settings:
    return from_record(Settings, vars(options))


def tools_from(options: argparse.Namespace) -> Tools:
    return Tools(mrtrix=options.mrtrix, fsl=options.fsl)


def style_from(options: argparse.Namespace) -> MapStyle:
    return from_record(MapStyle, vars(options))


def regions_from(arguments: Iterable[str]) -> dict[str, RegionEdit]:
    regions: dict[str, RegionEdit] = {}
    for argument in arguments:
        name, _, value = (part.strip() for part in argument.partition("="))
        if name in regions:
            raise InputError(f"--roi names {name} twice. For several exclusions, use exclude_1, exclude_2 and so on.")
        try:
            x, y, z, *radius = (float(number) for number in value.strip("()[]").split(","))
        except ValueError:
            radius = None
        if radius is not None and len(radius) <= 1:
            regions[name] = Sphere((x, y, z), *radius)
        elif re.fullmatch(r"[-+\d\s.,;]*", value) or ("," in value and not Path(value).exists()):
            raise InputError(f"--roi {argument} is not understood. Write NAME=X,Y,Z or NAME=X,Y,Z,RADIUS or NAME=MASK.")
        else:
            regions[name] = Path(value).expanduser()
    return regions
