"""The process that the add-in starts: `python -E -P -m xlrel_udfs.excel.server CLSID`. It ends with Excel."""

import gc
import os
import sys
from importlib import import_module

from xlrel_udfs.excel.com import load_xlwings


def main(clsid: str) -> None:
    # Excel's current folder is often a workbook's. Nothing may load from it, and it must stay free to be moved.
    os.chdir(sys.prefix)
    xlwings = load_xlwings()
    import_module("xlrel_udfs.excel.functions")
    gc.freeze()  # so that the collection after each call skips the libraries' objects
    xlwings.serve(clsid)


if __name__ == "__main__":
    main(sys.argv[1])
