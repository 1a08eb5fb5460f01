"""The `xlrel` command. Standard output carries only results."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from xlrel import __version__
from xlrel.batch.output.console import printable
from xlrel.cli import hosts, inputs, new, run, verify
from xlrel.core.errors import XlrelError
from xlrel.core.memory import collect_seldom
from xlrel.core.safe_files import DISK_FULL, write_failure


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no Greek letters
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="xlrel",
        description="Structural reliability inside the spreadsheet.",
        epilog="Exit status: 1 when a cell has an error or misses --min-beta; 2 when the call or a file is unreadable.",
    )
    parser.add_argument("--version", action="version", version=f"xlrel {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (run, inputs, verify, new, hosts):
        module.add_commands(commands)
    collect_seldom()
    try:
        try:
            args = _parsed(parser, argv)
            status: int = args.command(args)
        finally:
            sys.stdout.flush()  # here, and not as Python exits, where a failure prints a traceback
    except XlrelError as error:
        return _fail(error)
    except MemoryError:
        return _fail("out of memory")
    except KeyboardInterrupt:
        return run.INTERRUPTED
    except BrokenPipeError:  # as in `xlrel run book.xlsx | head`
        _discard(sys.stdout)
        return 1
    except OSError as error:
        if error.errno not in DISK_FULL:
            raise
        _discard(sys.stdout)
        return _fail(write_failure(error.filename or "the output", error))
    return status


def _parsed(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """argparse hides a failure to write its help or the version, so they are written here."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            return parser.parse_args(argv)
    finally:
        if printed.getvalue():
            sys.stdout.write(printed.getvalue())


def _fail(reason: object) -> int:
    try:
        print(f"xlrel: {printable(reason)}", file=sys.stderr, flush=True)
    except OSError:  # it goes to the same full disk
        _discard(sys.stderr)
    return 2


def _discard(stream: TextIO) -> None:
    """Python would try to write what is left in its buffer once more."""
    with contextlib.suppress(io.UnsupportedOperation):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
