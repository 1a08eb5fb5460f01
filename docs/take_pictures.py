"""Takes the tutorials' pictures of Calc: `xvfb-run -a -s "-screen 0 1280x900x24" python docs/take_pictures.py`.

It needs xdotool and ImageMagick, and installs the add-in in a profile that it throws away.
"""

import os
import signal
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from xlrel_udfs.libreoffice.install import install
from xlrel_udfs.libreoffice.office import Office, environment

IMAGES = Path(__file__).with_name("images")
SHEET: list[list[str | float | None]] = [
    ["name", "distribution", "mean", "sd"],
    ["R", "normal", 10, 1.2],
    ["S", "normal", 5, 1.6],
    ["margin", None, "=C2-C3"],
]
# A picture's name, the cells that take the formula, the formula, and the part of the screen to keep.
STEPS = [
    ("first-beta", "C5", "=RELIAB_BETA(C4,A1:D3)", "600x170+0+75"),
    ("first-form", "A7:H16", "=RELIAB_FORM(C4,A1:D3)", "1110x372+0+75"),
    ("first-check", "A18:B25", "=RELIAB_CHECK(C4,A1:D3)", "342x161+0+467"),
]


def xdotool(*words: str, wait: float = 1) -> None:
    subprocess.run(["xdotool", *words], check=True)
    time.sleep(wait)


def select(cells: str) -> None:
    xdotool("key", "ctrl+shift+F5", "ctrl+a")  # the Name Box
    xdotool("type", cells)
    xdotool("key", "Return")


def take_pictures() -> None:
    xdotool("search", "--sync", "--onlyvisible", "--name", "first.xlsx", "windowsize", "1280", "900", wait=10)
    xdotool("mousemove", "1000", "700", "click", "1")
    for name, cells, formula, crop in STEPS:
        select(cells)
        xdotool("type", formula)
        xdotool("key", "ctrl+shift+Return" if ":" in cells else "Return", wait=10)
        select(cells.partition(":")[0])
        picture = f"PNG8:{IMAGES / name}.png"
        subprocess.run(["import", "-window", "root", "-crop", crop, "+repage", "-strip", picture], check=True)


def main(folder: Path) -> None:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in SHEET:
        sheet.append(row)
    for column in "ABCDEFGH":
        sheet.column_dimensions[column].width = 18 if column == "B" else 13
    book.save(folder / "first.xlsx")
    install(folder / "profile")
    office = Office.find(folder / "profile")
    command = [str(office.soffice), *office.switches, "--norestore", "--nologo", str(folder / "first.xlsx")]
    with subprocess.Popen(command, env=environment() | {"HOME": str(folder)}, start_new_session=True) as calc:
        try:
            take_pictures()
        finally:
            os.killpg(calc.pid, signal.SIGKILL)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
