"""`python -m tests.wine [PYTEST ARGUMENTS]` installs xlrel on Windows CPython under Wine, and tests it there."""

import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.wine.computer import Computer

_TESTS = ("tests/wine/on_windows", "tests/batch", "tests/files", "tests/report", "tests/templates/test_new.py")
# A test that takes this long shows where it stands. The slowest needs a third of it on a busy machine.
_SLOW_SECONDS = 90
_PYTEST = ("-m", "pytest", "-qrfs", "--disable-warnings", "--color=no", "-o", "addopts=")


def run_tests(computer):
    settings = ("-o", f"faulthandler_timeout={_SLOW_SECONDS}")
    computer.python(*_PYTEST, *settings, *(sys.argv[1:] or _TESTS), folder="project", seconds=_SLOW_SECONDS + 15)


def main():
    if not shutil.which("wine") or not shutil.which("micromamba"):
        sys.exit("These tests need Wine (apt install wine wine64), and micromamba to fetch Python for Windows")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))  # so that Wine is shut down then too
    with tempfile.TemporaryDirectory(prefix="xlrel-wine-", ignore_cleanup_errors=True) as folder:
        computer = Computer(Path(folder))
        try:
            computer.set_up()
            try:
                run_tests(computer)
            except subprocess.TimeoutExpired:  # a failed test gets no second try
                print("\nThe tests stood still, so Wine is started again for one more try. Its processes:", flush=True)
                subprocess.run("ps -eo pid,stat,time,wchan:20,args | grep '[.]exe'", shell=True)
                computer.restart()
                run_tests(computer)
        except subprocess.SubprocessError as error:
            sys.exit(str(error))
        finally:
            computer.shut_down()


if __name__ == "__main__":
    main()
