"""The life of the worker process under a running LibreOffice."""

import os
import signal
import subprocess
import time

import pytest
from pytest import approx

from tests.libreoffice.books import write
from tests.libreoffice.driver import Calc
from xlrel.core.errors import FileError
from xlrel.formula.values import ErrorValue
from xlrel_udfs.libreoffice.install import diagnose, install, remove
from xlrel_udfs.libreoffice.office import system_python

CELLS = {"A1": [["R", "normal", 10, 1.5], ["S", "normal", 6, 2]], "A3": "=C1-C2", "A4": "=RELIAB_BETA(A3,A1:D2)"}


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "book.xlsx", {"Main": CELLS})


def ends(pid: int) -> bool:
    for _ in range(100):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
        if state[:1] in ("", "Z"):
            return True
        time.sleep(0.1)
    return False


def test_one_isolated_worker_restarts_and_exits_with_the_program(profile, path, tmp_path):
    for name in ("numpy.py", "xlrel.py", "xlrel_udfs.py"):
        (tmp_path / name).write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    with Calc(profile, cwd=tmp_path, PYTHONPATH=str(tmp_path)) as calc:
        book, other = calc.open(path), calc.open(write(tmp_path / "other.xlsx", {"Main": CELLS}))
        assert book["A4"] == other["A4"] == approx(1.6)
        (first,) = calc.workers()
        os.kill(first, signal.SIGKILL)
        book["C1"] = 11
        assert book["A4"] == approx(2)
        (second,) = calc.workers()
        assert second != first

        for action in (install, remove):
            with pytest.raises(FileError, match="LibreOffice is running"):
                action(profile)
        assert "LibreOffice is running" in diagnose(profile)[-1][1]

        calc.quit()
        assert ends(second)
    assert not (tmp_path / "imported").exists()


def test_a_busy_worker_ends_when_the_program_crashes(profile, path):
    with Calc(profile) as calc:
        book = calc.open(path)
        (worker,) = calc.workers()
        program = int(subprocess.check_output(["ps", "-o", "ppid=", "-p", str(worker)]))
        with subprocess.Popen(["sh", "-c", f"sleep 1; kill -KILL {program}"]), pytest.raises(RuntimeError):
            book["A5"] = '=RELIAB_PF(A3;A1:D2;;"method=crude, samples=1e10, time=600")'
            book["A5"]
        assert ends(worker)
        calc.kill()


def test_a_virtual_environment_on_the_path_does_not_crash_the_program(profile, path, tmp_path):
    if not system_python():
        pytest.skip("this LibreOffice has a Python of its own")
    subprocess.run(["/usr/bin/python3", "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    with Calc(profile, PATH=f"{tmp_path / 'venv/bin'}:{os.defpath}") as calc:
        assert calc.open(write(tmp_path / "plain.xlsx", {"Main": {"A1": "=1+1"}}))["A1"] == 2
        assert calc.open(path)["A4"] is ErrorValue.VALUE
