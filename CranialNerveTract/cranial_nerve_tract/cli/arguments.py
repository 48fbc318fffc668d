"""Flags that the commands in `commands` share."""

import argparse
from collections.abc import Callable

from ..settings import Settings, Tools, from_record
from .flags import add_flags

MakeCommand = Callable[[str, str], argparse.ArgumentParser]


def add_supervision(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", type=int, metavar="N", help="By default one for each core. The result is the same."
    )
    parser.add_argument("--quiet", action="store_true", help="Show no progress.")


def add_tools(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Tools)


def add_settings(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Settings)


def settings_from(options: argparse.Namespace) -> Settings:
    return from_record(Settings, vars(options))


def tools_from(options: argparse.Namespace) -> Tools:
    return from_record(Tools, vars(options))
