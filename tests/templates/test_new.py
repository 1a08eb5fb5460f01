import tomllib
from pathlib import Path

import pytest

from xlrel.cli import main
from xlrel.files import templates
from xlrel.files.templates import TEMPLATES, template_path

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_it_lists_the_templates_and_writes_nothing(folder, capsys):
    assert main(["new"]) == 0
    assert [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()] == list(
        map(list, TEMPLATES.items())
    )
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("written", ["starter", "Starter.xlsx"])
def test_it_copies_a_template(folder, capsys, written):
    assert main(["new", written]) == 0
    assert capsys.readouterr().out == "starter.xlsx\n"
    assert (folder / "starter.xlsx").read_bytes() == template_path("starter").read_bytes()


def test_it_never_overwrites(folder, capsys):
    (folder / "starter.xlsx").write_text("my work")
    assert main(["new", "starter"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert (folder / "starter.xlsx").read_text() == "my work"


@pytest.mark.parametrize(("name", "advice"), [("shear_beam", "did you mean shear-beam?"), ("../x", "use starter, ")])
def test_an_unknown_name_gets_advice(folder, capsys, name, advice):
    assert main(["new", name]) == 2
    assert advice in capsys.readouterr().err
    assert list(folder.iterdir()) == []


def test_a_broken_installation_is_reported(folder, monkeypatch, capsys):
    monkeypatch.setattr(templates, "_FOLDERS", (folder / "nowhere",))
    assert main(["new", "starter"]) == 2
    assert "missing from this installation" in capsys.readouterr().err


def test_the_wheel_and_the_docs_have_every_template():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    included = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    page = (ROOT / "docs" / "reference" / "templates.md").read_text(encoding="utf-8")
    assert {path.stem for path in (ROOT / "workbooks").glob("[!~]*.xlsx")} == set(TEMPLATES)
    for name in TEMPLATES:
        assert included[f"workbooks/{name}.xlsx"] == f"xlrel/workbooks/{name}.xlsx"
        assert f"## {name}\n" in page
