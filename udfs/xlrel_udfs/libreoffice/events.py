"""Keeps a user's own macro on the event that the extension binds too."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from xlrel.core.safe_files import read_bytes, replacing
from xlrel_udfs.libreoffice.office import Office

_ITEM = re.compile(rb'<item oor:path="/org\.openoffice\.Office\.Events/ApplicationEvents/.*?</item>', re.DOTALL)
_END = b"</oor:items>"


@contextmanager
def own_binding_kept(office: Office) -> Iterator[None]:
    """Restore the user's own on-load macro, which LibreOffice deletes when it removes or replaces the extension."""
    settings = office.profile / "user" / "registrymodifications.xcu"

    def bindings() -> list[bytes]:
        items = _ITEM.findall(read_bytes(settings)) if settings.is_file() else []
        return [item for item in items if b"OnLoadFinished" in item]

    own = bindings()
    try:
        yield
    finally:
        if own:
            # A shared extension changes at the next full start, which --terminate_after_init is not.
            office.headless("--convert-to", "csv", str(office.profile / "no such file"))
            if not bindings():
                with replacing(settings) as temporary:
                    temporary.write_bytes(read_bytes(settings).replace(_END, b"\n".join([*own, _END])))
