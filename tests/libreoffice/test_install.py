import ast
import json
import sys
import zipfile
from pathlib import Path

import pytest

from tests.libreoffice.books import write
from tests.libreoffice.driver import Calc
from xlrel.core.errors import FileError
from xlrel.formula.values import ErrorValue
from xlrel.sheet.functions import FUNCTIONS
from xlrel_udfs.libreoffice import office, package
from xlrel_udfs.libreoffice.install import build, diagnose, install, remove
from xlrel_udfs.libreoffice.library import Library, module_file

INDEX = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE library:library PUBLIC "-//OpenOffice.org//DTD OfficeDocument 1.0//EN" "library.dtd">
<library:library xmlns:library="http://openoffice.org/2000/library" library:name="Standard">
 <library:element library:name="Träger"/>
</library:library>"""
OWN_EVENT = """<item oor:path="/org.openoffice.Office.Events/ApplicationEvents/Bindings">
<node oor:name="OnLoadFinished" oor:op="replace"><prop oor:name="BindingURL" oor:op="fuse">
<value>vnd.sun.star.script:Standard.Module1.Main?language=Basic&amp;location=application</value>
</prop></node></item>"""


@pytest.fixture
def library(tmp_path):
    found = Library(tmp_path)
    found.index.parent.mkdir(parents=True)
    found.index.write_text(INDEX, encoding="utf-8")
    return found


def test_install_and_remove_twice_and_keep_the_users_macros(libreoffice, tmp_path, monkeypatch):
    profile = tmp_path / "new folder" / "profilé"
    monkeypatch.setenv(office.PROFILE_VARIABLE, str(profile))
    assert "not installed" in remove()[0]
    assert not profile.exists()
    ok, message = diagnose()[-1]
    assert not ok and "addin install" in message

    # Bound at first to a Python that has since been deleted.
    with monkeypatch.context() as patch:
        patch.setattr(package, "worker_command", lambda: [str(tmp_path / "gone")])
        install()
    ok, message = diagnose()[-1]
    assert not ok and "#VALUE!" in message and "gone cannot be started" in message

    own = Library(profile).module.with_name("Module1.xba")
    own.write_text(macro := module_file("Module1", "Sub Main\nEnd Sub\nFunction TWICE(x)\nTWICE = 2 * x\nEnd Function"))
    assert sys.executable in install()[0]
    assert [ok for ok, _ in diagnose()] == [True] * 3
    assert Library(profile).index.read_text().count('"xlrel"') == 1

    settings = profile / "user/registrymodifications.xcu"
    settings.write_text(settings.read_text("utf-8").replace("</oor:items>", f"{OWN_EVENT}</oor:items>"), "utf-8")
    install()
    ok, message = diagnose()[-1]
    assert not ok and "Document loading finished" in message

    assert "Removed" in remove()[0]
    assert "not installed" in remove()[0]
    assert own.read_text() == macro
    with Calc(profile) as calc:
        book = calc.open(write(tmp_path / "book.xlsx", {"Main": {"A1": [["=TWICE(4)", "=RELIAB_TOPF(0)"]]}}))
        assert book.rows("A1:B1") == [[8, ErrorValue.NAME]]
    assert "Standard.Module1.Main" in settings.read_text("utf-8")


def test_the_library_keeps_its_other_modules(library):
    source = '\' Written by "xlrel addin install"\nIf a < b & c Then'
    library.add(source)
    assert library.source() == source
    assert library.remove() and not library.remove()
    assert library.source() is None
    assert 'library:name="Träger"' in library.index.read_text(encoding="utf-8")


def test_a_users_module_of_the_same_name_is_kept(library):
    library.module.write_text(own := module_file("xlrel", "Sub Mine\nEnd Sub"))
    with pytest.raises(FileError, match="of your own"):
        library.add("")
    assert not library.remove()
    assert library.module.read_text() == own


def test_a_damaged_library_is_left_alone(library):
    library.index.write_text("<library")
    with pytest.raises(FileError, match="damaged"):
        library.add("")
    assert not library.module.exists()


def test_the_default_profile(monkeypatch):
    assert office.default_profile("darwin") == Path.home() / "Library/Application Support/LibreOffice/4"
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    assert office.default_profile("linux") == Path.home() / ".config/libreoffice/4"
    monkeypatch.setenv("XDG_CONFIG_HOME", "/settings")
    assert office.default_profile("linux") == Path("/settings/libreoffice/4")


def test_without_libreoffice(monkeypatch):
    monkeypatch.setattr(office, "find_soffice", lambda: None)
    with pytest.raises(FileError, match="LibreOffice"):
        install()
    assert [ok for ok, _ in diagnose()] == [False]


def test_build(tmp_path):
    assert len(build(tmp_path / "out")) == 2
    with zipfile.ZipFile(tmp_path / "out/xlrel.oxt") as archive:
        assert json.loads(archive.read("pythonpath/xlrel_calc/settings.json"))["command"][0] == sys.executable
        for name in archive.namelist():
            if name.endswith(".py"):
                assert ast.parse(archive.read(name), feature_version=(3, 8)).body
    module = (tmp_path / "out/xlrel-libreoffice.bas").read_text(encoding="utf-8")
    assert all(f"Function {name}(" in module for name in FUNCTIONS)
