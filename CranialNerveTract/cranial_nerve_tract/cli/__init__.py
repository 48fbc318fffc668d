"""The command line. Exit status: 0 finished, 2 input refused, 1 anything else."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from ..errors import CranialNerveTractError, InputError, MismatchError
from .parser import make_parser
from .values import joined_to_flags


def program() -> int:
    """`main` for a process of its own, which need not pay for the collector while importing or at its exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and no stage uses them
    gc.set_threshold(200_000)
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`; the results are saved before they are printed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows log file may have no σ
    words = joined_to_flags(sys.argv[1:] if arguments is None else arguments)
    options = make_parser(words[0] if words else "").parse_args(words)
    try:
        return int(options.handler(options))
    except CranialNerveTractError as error:
        flag = " The flag for that is --allow-other-t1." if isinstance(error, MismatchError) else ""
        print(f"error: {error}{flag}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: Out of memory. Close other programs, or use fewer --threads.", file=sys.stderr)
        return 1
