"""`xlrel addin` and `xlrel doctor`. A host is imported only when it is used, to keep `xlrel run` quick to start."""

import argparse
import platform
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from xlrel import __version__
from xlrel.batch.output.console import printable
from xlrel.core.errors import FileError

_HOSTS = ("excel", "libreoffice")
_PACKAGES = ("numpy", "scipy", "xlwings", "pywin32")
_ACTIONS = {
    "install": "install the add-in for this user, bound to this Python",
    "remove": "remove the add-in",
    "build": "write the add-in's files to a folder, and install nothing",
}


def add_commands(commands: Any) -> None:
    summary = "put the RELIAB_ functions into Excel or LibreOffice Calc"
    addin = commands.add_parser("addin", help=summary, description=summary)
    actions = addin.add_subparsers(title="actions", metavar="ACTION", required=True)
    for action, summary in _ACTIONS.items():
        parser = actions.add_parser(action, help=summary, description=summary)
        parser.add_argument("--host", choices=_HOSTS, default="excel", help="the spreadsheet program (default: excel)")
        parser.set_defaults(command=_addin, action=action)
        if action == "build":
            parser.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="FOLDER", help="default: here")
            parser.add_argument(
                "--python", metavar="PATH", help="for Excel: python.exe on the computer that will use the add-in"
            )
    summary = "check the set-up, and say how to mend each fault"
    parser = commands.add_parser("doctor", help=summary, description=summary)
    parser.add_argument("--host", choices=_HOSTS, help="default: excel on Windows, libreoffice elsewhere")
    parser.set_defaults(command=_doctor)


def _addin(args: argparse.Namespace) -> int:
    host = import_module(f"xlrel_udfs.{args.host}.install")
    if args.action != "build":
        lines = getattr(host, args.action)()
    elif args.host == "excel":
        lines = host.build(args.folder, args.python)
    elif args.python:
        raise FileError("--python is only for --host excel")
    else:
        lines = host.build(args.folder)
    for line in lines:
        print(printable(line))
    return 0


def _doctor(args: argparse.Namespace) -> int:
    is_excel = args.host == "excel" if args.host else sys.platform == "win32"
    findings = import_module("xlrel_udfs.excel.doctor" if is_excel else "xlrel_udfs.libreoffice.install").diagnose()
    for ok, message in findings:
        print(f"{'ok' if ok else 'FAULT':<6}{printable(message)}")
    print("\nFor a bug report, copy these lines:")
    for line in _bug_report(findings):
        print(f"    {printable(line)}")
    return int(not all(ok for ok, _ in findings))


def _bug_report(findings: list[tuple[bool, str]]) -> list[str]:
    """The versions and the faults. The home folder is left out, since it holds the user's name."""
    packages = ", ".join(f"{name} {_version(name)}" for name in _PACKAGES if _version(name))
    lines = [
        f"xlrel {__version__}, Python {platform.python_version()}, {platform.platform()}",
        packages,
        *(message for ok, message in findings if ok and message.startswith(("Excel is ", "LibreOffice is "))),
        f"{sum(ok for ok, _ in findings)} of {len(findings)} checks passed",
        *(f"FAULT {message}" for ok, message in findings if not ok),
    ]
    home = Path.home()
    return [line.replace(str(home), "~") if home.name else line for line in lines]


def _version(package: str) -> str | None:
    from importlib import metadata  # slow to import

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
