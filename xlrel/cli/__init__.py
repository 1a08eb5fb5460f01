"""The `xlrel` command. Standard output carries only results."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence

from xlrel import __version__
from xlrel.batch.console import printable
from xlrel.cli import hosts, new, run, verify
from xlrel.errors import XlrelError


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
    for module in (run, verify, new, hosts):
        module.add_commands(commands)
    args = parser.parse_args(argv)
    # A large workbook makes millions of objects that all stay alive, which the collector would scan over and over.
    gc.set_threshold(100_000, 20, 20)
    try:
        status: int = args.command(args)
        sys.stdout.flush()
    except XlrelError as error:
        print(f"xlrel: {printable(error)}", file=sys.stderr)
        return 2
    except MemoryError:
        print("xlrel: out of memory", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return run.INTERRUPTED
    except BrokenPipeError:  # as in `xlrel run book.xlsx | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
