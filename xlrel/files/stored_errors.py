"""Error values as a file spells them."""

from zipfile import ZipFile

from openpyxl.xml.functions import fromstring

from xlrel.formula.values import ErrorValue

ERRORS = {error.value: error for error in ErrorValue}
_PARTS = ("xl/metadata.xml", "xl/richData/rdrichvalue.xml", "xl/richData/rdrichvaluestructure.xml")
_BY_ERROR_TYPE = {"8": ErrorValue.SPILL, "13": ErrorValue.CALC}


def newer_errors(archive: ZipFile) -> dict[str | None, ErrorValue]:
    """#SPILL! and #CALC! are stored as #VALUE!, with a `vm` number on the cell that leads to the real error."""
    if not set(_PARTS) <= set(archive.namelist()):
        return {}
    metadata, values, structures = (fromstring(archive.read(part)) for part in _PARTS)
    blocks = metadata.findall("{*}futureMetadata[@name='XLRICHVALUE']/{*}bk//{*}rvb")
    found: dict[str | None, ErrorValue] = {}
    for number, record in enumerate(metadata.iterfind("{*}valueMetadata/{*}bk/{*}rc"), 1):
        try:
            value = values[int(blocks[int(record.get("v"))].get("i"))]
            keys = [key.get("n") for key in structures[int(value.get("s"))]]
            found[str(number)] = _BY_ERROR_TYPE[value.findall("{*}v")[keys.index("errorType")].text]
        except (LookupError, TypeError, ValueError):  # a picture, say, which stays #VALUE!
            continue
    return found
