"""`python -m workbooks [TEMPLATE ...]` builds the named templates, or all of them."""

import argparse
from pathlib import Path

from workbooks import design_of
from workbooks.layout.build import build
from xlrel.files.templates import TEMPLATES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m workbooks", description="Builds the template workbooks.")
    parser.add_argument("names", nargs="*", metavar="TEMPLATE", help=f"{', '.join(TEMPLATES)}; all if left out")
    names = parser.parse_args().names or list(TEMPLATES)
    if unknown := [name for name in names if name not in TEMPLATES]:
        parser.error(f"there is no template {unknown[0]}")
    for name in names:
        path = Path(__file__).with_name(f"{name}.xlsx")
        build(design_of(name), path)
        print(path.name)


if __name__ == "__main__":
    main()
