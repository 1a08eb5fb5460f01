"""Builds the .oxt extension, bound to the Python that builds it."""

import json
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

import xlrel
from xlrel.core.errors import ModelError
from xlrel.core.safe_files import replacing
from xlrel.sheet.functions import FUNCTIONS
from xlrel.sheet.ranges import with_error_first
from xlrel_udfs.libreoffice.basic import events_source
from xlrel_udfs.libreoffice.library import module_file
from xlrel_udfs.libreoffice.wire import encoded

IDENTIFIER = "org.xlrel.calc"
FILE_NAME = "xlrel.oxt"
_PACKAGE = "xlrel_calc"  # what the `extension` folder is called inside LibreOffice

_MANIFEST = """\
<?xml version="1.0" encoding="UTF-8"?>
<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">
  <manifest:file-entry manifest:full-path="component.py"
    manifest:media-type="application/vnd.sun.star.uno-component;type=Python"/>
  <manifest:file-entry manifest:full-path="XlrelEvents/" manifest:media-type="application/vnd.sun.star.basic-library"/>
  <manifest:file-entry manifest:full-path="Events.xcu"
    manifest:media-type="application/vnd.sun.star.configuration-data"/>
</manifest:manifest>
"""
_EVENTS = """\
<?xml version="1.0" encoding="UTF-8"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="Events"
  oor:package="org.openoffice.Office">
  <node oor:name="ApplicationEvents"><node oor:name="Bindings">
    <node oor:name="OnLoadFinished" oor:op="replace"><prop oor:name="BindingURL">
      <value>vnd.sun.star.script:XlrelEvents.Events.Opened?language=Basic&amp;location=application</value>
    </prop></node>
  </node></node>
</oor:component-data>
"""
_LIBRARY = """\
<?xml version="1.0" encoding="UTF-8"?>
<library:library xmlns:library="http://openoffice.org/2000/library" library:name="XlrelEvents"
  library:readonly="true" library:passwordprotected="false">{modules}</library:library>
"""
_DESCRIPTION = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="{IDENTIFIER}"/>
  <version value="{xlrel.__version__}"/>
  <display-name><name lang="en">xlrel: structural reliability functions</name></display-name>
</description>
"""


def worker_command() -> list[str]:
    """-E and -P keep PYTHONPATH and the current folder off the import path. -I would hide `pip install --user`."""
    return [sys.executable, "-E", "-P", "-m", "xlrel_udfs.libreoffice.worker"]


def write_extension(path: Path) -> None:
    failure = ModelError("{cause}")
    refusals = {name: with_error_first(function.refusal(failure).rows) for name, function in FUNCTIONS.items()}
    parts = {
        "META-INF/manifest.xml": _MANIFEST,
        "Events.xcu": _EVENTS,
        "XlrelEvents/script.xlb": _LIBRARY.format(modules='<library:element library:name="Events"/>'),
        "XlrelEvents/dialog.xlb": _LIBRARY.format(modules=""),
        "XlrelEvents/Events.xba": module_file("Events", events_source()),
        "description.xml": _DESCRIPTION,
        "component.py": f"from {_PACKAGE}.service import implementations as g_ImplementationHelper\n",
        f"pythonpath/{_PACKAGE}/settings.json": json.dumps(
            {"command": worker_command(), "refusals": refusals}, default=encoded
        ),
    }
    for source in files("xlrel_udfs.libreoffice.extension").iterdir():
        if source.name.endswith(".py"):
            parts[f"pythonpath/{_PACKAGE}/{source.name}"] = source.read_text(encoding="utf-8")
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in sorted(parts.items()):
            archive.writestr(name, text)
