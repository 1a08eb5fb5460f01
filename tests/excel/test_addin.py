"""The built files, read back by other tools, and the commands that put them in place."""

import os
import re
import subprocess
import sys
import warnings
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from pyvbaanalysis import analyze_loose_files, analyze_office_file

from xlrel.cli import main
from xlrel.core.errors import FileError
from xlrel.sheet.functions import FUNCTIONS
from xlrel_udfs.excel import binding, install

PYTHON = r"C:\Zoë's 梁\Scripts\python.exe"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "new földer"
    assert main(["addin", "build", str(folder), "--python", PYTHON]) == 0
    return folder


def modules(path):
    with warnings.catch_warnings(action="ignore"):  # it uses deprecated names of pyparsing
        from oletools.olevba import VBA_Parser

    parser = VBA_Parser(str(path))
    try:
        return {Path(name).stem: code for _, _, name, code in parser.extract_macros()}
    finally:
        parser.close()


def test_the_addin_holds_every_function_and_names_the_installed_dlls(built):
    found = modules(built / "xlrel.xlam")
    assert re.findall(r"(?m)^Public Function (\w+)", found["XlrelFunctions"]) == list(FUNCTIONS)
    assert "Sub Workbook_Open" in found["ThisWorkbook"] and "VB_Base" in found["ThisWorkbook"]
    for bits in (32, 64):
        assert f'Lib "xlwings{bits}-{metadata.version("xlwings")}.dll"' in found["XlrelPython"]
    assert all(code.isascii() and max(map(len, code.splitlines())) < 1024 for code in found.values())
    assert b"ms-excel.addin.macroEnabled" in zipfile.ZipFile(built / "xlrel.xlam").read("[Content_Types].xml")


def test_the_dll_is_declared_as_xlwings_declares_it(built):
    def declaration(code):
        inside = re.search(r'XLPyDLLActivateAuto Lib "xlwings64[^"]*" \((.*)\) As Long', code)[1]
        return re.findall(r"(By\w+) \w+ As (\w+)", inside)

    theirs = Path(metadata.distribution("xlwings").locate_file("xlwings/xlwings.bas")).read_text(encoding="latin-1")
    assert declaration(modules(built / "xlrel.xlam")["XlrelPython"]) == declaration(theirs) != []


def test_static_analysis_finds_nothing(built, tmp_path):
    found = analyze_office_file(built / "xlrel.xlam")
    assert "XlrelFunctions" in found and not any(found.values())
    other = tmp_path / "Main.bas"
    other.write_text(
        'Attribute VB_Name = "Main"\nOption Explicit\nPublic Function XLPy()\nSet XLPy = Nothing\nEnd Function\n'
    )
    assert analyze_loose_files([built / "xlrel.bas", other])["XlrelFunctions"] == []


def test_nothing_outside_the_addin_can_choose_the_interpreter(built):
    code = re.sub(r"(?m)^\s*'.*", "", modules(built / "xlrel.xlam")["XlrelPython"])
    assert not re.search(r"Workbook|Sheet|Application|Environ|CurDir|GetSetting|\bOpen\b|\.conf|cmd\.exe", code)
    assert re.findall(r"Public \w+ (.*)", code) == ["XlrelServer() As Object\r"]


def test_the_server_imports_nothing_from_the_current_folder_or_pythonpath(tmp_path):
    for name in ("xlwings", "xlrel_udfs", "json"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported from the folder of the workbook')")
    python, rest = re.fullmatch(r'"(.*)" (.*)', binding.this_python().command).groups()
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    # Without a real CLSID it stops inside xlwings' serve, on Windows too.
    done = subprocess.run([python, *rest.split()], cwd=tmp_path, env=environment, capture_output=True, timeout=60)
    assert b"xlwings.serve(clsid)" in done.stderr and b"folder of the workbook" not in done.stderr


def test_a_path_outside_the_code_page_is_shortened_or_refused(monkeypatch):
    monkeypatch.setattr(binding, "_ANSI", "cp1252")
    monkeypatch.setattr(sys, "executable", r"C:\Zoë Roe\python.exe")
    assert binding.this_python().command.startswith(r'"C:\Zoë Roe\python.exe" -')
    monkeypatch.setattr(sys, "executable", r"C:\梁\python.exe")
    monkeypatch.setattr(binding, "_short_path", lambda _: r"C:\6881~1\python.exe")
    assert binding.this_python().python == r"C:\6881~1\python.exe"
    monkeypatch.setattr(binding, "_short_path", lambda path: path)
    with pytest.raises(FileError, match="plain name"):
        binding.this_python()


@pytest.mark.parametrize("python", ["python.exe", "/usr/bin/python", r"C:\env", r'C:\a" -c "\python.exe'])
def test_python_must_be_a_full_windows_path(python, tmp_path, capsys):
    assert main(["addin", "build", str(tmp_path), "--python", python]) == 2
    assert "full Windows path" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_install_and_remove_can_each_run_twice(xlstart, capsys):
    xlstart.mkdir(parents=True)
    (xlstart / "PERSONAL.XLSB").write_bytes(b"the user's own")
    assert [main(["addin", "install"]), main(["addin", "install"])] == [0, 0]
    assert sorted(path.name for path in xlstart.iterdir()) == ["PERSONAL.XLSB", "xlrel.xlam"]
    assert Path(sys.executable).name in modules(xlstart / "xlrel.xlam")["XlrelPython"]
    assert [main(["addin", "remove"]), main(["addin", "remove"])] == [0, 0]
    assert [path.name for path in xlstart.iterdir()] == ["PERSONAL.XLSB"]
    assert "Nothing to remove" in capsys.readouterr().out


def test_an_addin_that_excel_holds_is_left_whole(xlstart, monkeypatch, capsys):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    install.install()
    before, unlink = (xlstart / "xlrel.xlam").read_bytes(), Path.unlink
    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr(Path, "unlink", lambda path, **how: locked() if path.stem == "xlrel" else unlink(path, **how))
    assert [main(["addin", "install"]), main(["addin", "remove"])] == [2, 2]
    assert capsys.readouterr().err.count("close") == 2
    assert [path.read_bytes() for path in xlstart.iterdir()] == [before]


def test_a_folder_that_windows_hides_from_excel_is_refused(xlstart, tmp_path, monkeypatch):
    monkeypatch.setenv("APPDATA", str(tmp_path / "LocalCache" / "Roaming"))
    with pytest.raises(FileError, match="Microsoft Store"):
        install.install()
    assert not list(tmp_path.rglob("*.xlam"))


def test_off_windows_it_points_to_libreoffice(monkeypatch, capsys):
    monkeypatch.setattr(install, "on_windows", lambda: False)
    assert main(["addin", "install"]) == 2
    assert "--host libreoffice" in capsys.readouterr().err
    assert main(["doctor", "--host", "excel"]) == 1
    assert "--host libreoffice" in capsys.readouterr().out


def test_the_command_line_loads_no_host_until_it_is_used():
    code = "import sys, xlrel.cli; print([n for n in ('xlwings', 'pyopenvba', 'xlrel_udfs') if n in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
