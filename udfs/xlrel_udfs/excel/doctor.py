"""`xlrel doctor` for Excel: each finding is (whether it is right, what it is or how to mend it)."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

from xlrel.core.errors import FileError
from xlrel_udfs.excel import addin, binding, defender, install, trial
from xlrel_udfs.excel.trial import Finding

_START_SECONDS = 120  # as long as xlwings' DLL waits
_IMPORTS = "import xlrel_udfs.excel.com as c; c.load_xlwings(); import xlrel_udfs.excel.functions, xlwings.com_server"
_REINSTALL = "close Excel and run: xlrel addin install"
_INSTALL_AGAIN = "install xlrel again, in its folder: py -m pipx install --force ."
_BLOCKED = (
    'Microsoft Defender has the rule "{rule}" on, which stops the add-in; '
    "ask your administrator to exclude {addin} and {python}"
)


def diagnose() -> list[Finding]:
    try:
        path, bound = install.installed_path(), binding.this_python()
    except FileError as error:
        return [(False, str(error))]
    findings = [_dlls(bound), _python_starts(bound), *_addin(path, bound)]
    if not all(ok for ok, _ in findings):
        return findings  # a trial would only repeat the fault, less clearly
    tried = trial.in_excel(path)
    # A rule may have an exclusion for the add-in, so it is named only when the trial has failed.
    rules = [] if all(ok for ok, _ in tried) else defender.blocking_rules()
    return findings + tried + [(False, _BLOCKED.format(rule=rule, addin=path, python=bound.python)) for rule in rules]


def _dlls(bound: binding.Binding) -> Finding:
    """Check that both of xlwings' DLLs exist. Excel's bitness, and not Python's, decides which one is used."""
    missing = [name for name in map(bound.dll_name, (32, 64)) if not Path(bound.dll_folder, name).is_file()]
    if missing:
        return False, f"{bound.dll_folder} lacks {' and '.join(missing)}; {_INSTALL_AGAIN}"
    return True, f"the DLLs of xlwings {bound.xlwings_version} are in {bound.dll_folder}"


def _python_starts(bound: binding.Binding) -> Finding:
    command = [bound.python, *binding.ISOLATION, "-X", "utf8", "-c", _IMPORTS]
    try:
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=_START_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, f"{bound.python} does not start ({error}); install Python and xlrel again"
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        mend = f"the add-in ignores PYTHONPATH and the current folder, so {_INSTALL_AGAIN}"
        return False, f"{bound.python} cannot load the functions ({cause}); {mend}"
    return True, f"{bound.python} loads xlrel, xlwings and pywin32"


def _addin(path: Path, bound: binding.Binding) -> Iterator[Finding]:
    if not path.is_file():
        yield False, f"there is no {path}; run: xlrel addin install"
        return
    try:
        stale = addin.stale_modules(path, bound)
    except Exception as error:  # a damaged file can fail in any way inside the reader
        yield False, f"{path} cannot be read ({error}); {_REINSTALL}"
        return
    if "XlrelPython" in stale:
        yield False, f"{path} was made for another Python, or another version of xlwings; {_REINSTALL}"
    elif stale:
        yield False, f"{path} was made by another version of xlrel; {_REINSTALL}"
    else:
        yield True, f"{path} is up to date, and runs this Python"
