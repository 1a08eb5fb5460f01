"""What a long run says about itself."""

import io
import re
import threading

import pytest

from tests.books import PAIR, command, write
from xlrel.batch.output import progress_line
from xlrel.core import progress


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.is_terminal, self.has_a_line = is_terminal, threading.Event()

    def isatty(self):
        return self.is_terminal

    def flush(self):
        self.has_a_line.set()


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(progress_line, "_ON_A_TERMINAL", (0.001, 0.001))
    monkeypatch.setattr(progress_line, "_IN_A_LOG", (0.001, 0.001))


def test_one_long_analysis_says_how_far_it_is(at_once, tmp_path):
    book = write(tmp_path / "b.xlsx", {"A1": PAIR, "H1": '=RELIAB_MC("R-S",A1:D3,,"samples=2e7")'})
    status, out, err = command("run", book)
    shares = [int(share) for share in re.findall(r"^S!H1 RELIAB_MC: sampling, (\d+)% .* \(\d+ s\)$", err, re.MULTILINE)]
    assert status == 0 and "sampling" not in out
    assert shares == sorted(shares) and shares[0] < shares[-1] <= 100
    assert progress.described() == ""


def test_a_terminal_keeps_one_line_and_is_left_clear(at_once, monkeypatch):
    monkeypatch.setattr("sys.stderr", stream := Stream(is_terminal=True))
    with progress.doing(lambda: "A\x1b[2J" + "x" * 500), progress_line.Progress():
        assert stream.has_a_line.wait(60)
    *lines, cleared, rest = stream.getvalue().split("\r")
    assert lines[0].startswith("A [2Jx") and len(lines[0]) < 500 and "\n" not in stream.getvalue()
    assert (cleared, rest) == (" " * len(lines[-1]), "")


def test_many_cases_are_counted(at_once, monkeypatch):
    monkeypatch.setattr("sys.stderr", stream := Stream(is_terminal=False))
    shown = progress_line.Progress(2000)
    shown.advance(1500)
    with shown:
        assert stream.has_a_line.wait(60)
    assert stream.getvalue().startswith("1,500 of 2,000 done")
