"""Reads the manual's examples from its pages, so that a changed page changes its tests."""

import re
import textwrap
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# A page is named by its path from docs/.
PATHS = {"../README.md": ROOT / "README.md"} | {
    path.relative_to(DOCS).as_posix(): path for path in sorted(DOCS.rglob("*.md"))
}
NAMES = {path.resolve(): name for name, path in PATHS.items()}
PAGES = {name: path.read_text("utf-8") for name, path in PATHS.items()}

FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FORMULA = re.compile(r"(=.*?) +→ (.+)")


class Block(NamedTuple):
    page: str
    language: str
    text: str


BLOCKS = [
    Block(name, language, textwrap.dedent(text))
    for name, page in PAGES.items()
    for _, language, text in FENCE.findall(page)
]


def fenced(page, *languages):
    return "".join(block.text for block in BLOCKS if block.page == page and block.language in languages)


def prose(page):
    """Without its fenced blocks and its line breaks."""
    return " ".join(FENCE.sub("", PAGES[page]).split())


def spans(text):
    return re.findall(r"`([^`]+)`", text)


def stated(page, sentence):
    """What stands in the place of each {} of a sentence, which the page must have once."""
    (found,) = re.finditer("(.+?)".join(map(re.escape, sentence.split("{}"))), prose(page))
    return found.groups()


def table(page, heading, nth=0):
    """The rows of a table whose first line starts with `heading`."""
    rows = re.findall(rf"^{re.escape(heading)}.*\n.*\n((?:\|.*\n)+)", PAGES[page], re.MULTILINE)[nth]
    return [[text.strip() for text in row.split("|")[1:-1]] for row in rows.splitlines()]


def sheet_of(page):
    """The page's one table that has column letters and row numbers, or that of the page which it links to for it."""
    if "\n| | A |" not in PAGES[page]:
        link = re.search(r"\[the sheet of [^]]*\]\(([^)#]*)", prose(page))
        return sheet_of(NAMES[(PATHS[page].parent / link[1]).resolve()]) if link else {}
    assert PAGES[page].count("\n| | A |") == 1
    texts = [[text.strip("`") for text in row[1:]] for row in table(page, "| | A |")]
    return {"A1": [[float(text) if re.fullmatch(r"[\d.]+", text) else text or None for text in row] for row in texts]}


def shows(value, written, digits=0.5):
    """Whether a value rounds to what is written, or is within so many of its last digit."""
    if not isinstance(value, float):
        return str(value) == written
    written = written.replace("·10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    exponent = Decimal(written).as_tuple().exponent
    return abs(value - float(written)) <= (digits if exponent else 0.5) * 10.0**exponent
