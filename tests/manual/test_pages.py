"""No fenced example escapes the tests of this folder, and the pages hold together."""

import re
import runpy
import tomllib

import pytest

from tests.manual.commands import commands_in, rule_for
from tests.manual.pages import BLOCKS, DOCS, FENCE, FORMULA, NAMES, PAGES, PATHS, ROOT, fenced

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["pytest"]["ini_options"]


def is_called(block):
    names = re.findall(r"^Function (\w+)", block.text, re.MULTILINE)
    return names and fenced(block.page, "excel") and all(f"={name}(" in PAGES[block.page] for name in names)


def is_a_doctest(block):
    path = PATHS[block.page].relative_to(ROOT).as_posix()
    is_collected = path in SETTINGS["testpaths"] and "--doctest-glob=*.md" in SETTINGS["addopts"]
    return is_collected and block.text.startswith(">>> ") and "doctest:" not in block.text


# For each language, whether the test that runs it takes in the whole of a block.
IS_TESTED = {
    "excel": lambda block: all(map(FORMULA.fullmatch, block.text.splitlines())),
    "vb": is_called,
    "pycon": is_a_doctest,
    "console": lambda block: block.text.startswith("$ "),
    "sh": lambda block: all(map(rule_for, commands_in(block.text))),
    "bat": lambda block: all(map(rule_for, commands_in(block.text))),
}


@pytest.mark.parametrize("page", PAGES)
def test_every_fenced_example_is_accounted_for(page):
    assert not re.search(r"```|~~~|<pre|\n\n {4}", FENCE.sub("", PAGES[page])), "a block that no test can read"
    for block in (block for block in BLOCKS if block.page == page):
        assert block.language in IS_TESTED, f"mark this block as one of {', '.join(IS_TESTED)}:\n{block.text}"
        assert IS_TESTED[block.language](block), f"no test runs all of this block:\n{block.text}"


def test_the_reference_page_is_in_step_with_the_declarations():
    assert runpy.run_path(str(ROOT / "docs/build_reference.py"))["page"]() == PAGES["reference/functions.md"]


def links(name):
    """The file and the anchor of each link and picture."""
    for match in re.finditer(r'(?:\]\(|<img src=")(?!http)([^)#"]*)#?([^)"]*)', PAGES[name]):
        yield (PATHS[name].parent / match[1] if match[1] else PATHS[name]).resolve(), match[2]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for linked, anchor in links(page):
        assert linked.exists(), linked
        headings = re.findall(r"^#+ (.*)", PAGES.get(NAMES.get(linked), ""), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
        assert not anchor or anchor in anchors, (linked, anchor)


def test_the_contents_list_every_page():
    assert {NAMES[linked] for linked, _ in links("README.md")} == set(PAGES) - {"README.md", "../README.md"}


def test_every_picture_is_shown_and_small():
    shown = {linked for page in PAGES for linked, _ in links(page)}
    for picture in (DOCS / "images").iterdir():
        assert picture.resolve() in shown and picture.stat().st_size < 80_000, picture
