"""`xlrel new`."""

import argparse
from pathlib import Path
from typing import Any

from xlrel.core.errors import FileError
from xlrel.core.safe_files import read_bytes
from xlrel.files.templates import TEMPLATES, template_path


def add_commands(commands: Any) -> None:
    summary = "list the template workbooks, or copy one into the current folder"
    parser = commands.add_parser("new", help=summary, description=summary)
    parser.add_argument("template", nargs="?", metavar="TEMPLATE", help=", ".join(TEMPLATES))
    parser.set_defaults(command=_new)


def _new(args: argparse.Namespace) -> int:
    if args.template is None:
        width = max(map(len, TEMPLATES))
        for name, description in TEMPLATES.items():
            print(f"{name:{width}}  {description}")
        return 0
    source = template_path(args.template)
    _create(Path(source.name), read_bytes(source))
    print(source.name)
    return 0


def _create(path: Path, content: bytes) -> None:
    is_ours = False
    try:
        with path.open("xb") as file:
            is_ours = True
            file.write(content)
    except FileExistsError:
        raise FileError(f"{path} already exists; rename it, or use another folder") from None
    except OSError as error:
        if is_ours:  # half a workbook would block the next try
            path.unlink(missing_ok=True)
        raise FileError(f"{path} cannot be written ({error.strerror})") from None
