"""Reads a report as a person would: its text, and its tables."""

import base64
import html
import re

from tests.books import command


def plain(markup):
    markup = re.sub(r"(?s)<(style|svg).*?</\1>|</?(?:sub|strong|code)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class Report:
    def __init__(self, book, *args):
        path = book.with_suffix(".html")
        self.status, self.out, self.err = command("run", book, *args, "--report", path)
        assert path.exists(), self.err
        self.page = path.read_text("utf-8")
        self.text = plain(self.page)
        self.printed = re.sub(r"(?s)(<details>.*?</summary>).*?</details>", r"\1", self.page)

    def rows(self, kind, page=None):
        """Of all the tables of a class, without their headers."""
        tables = re.findall(rf'(?s)<table class="{kind}">(.*?)</table>', page or self.page)
        rows = (re.findall(r"(?s)<td.*?</td>", row) for table in tables for row in table.split("<tr"))
        return [list(map(plain, row)) for row in rows if row]

    @property
    def typed(self):
        """What the hand check says to type, by cell."""
        return {row[0]: float(row[2]) for row in self.rows("typed") if row[0] != "–"}

    @property
    def pictures(self):
        return [base64.b64decode(data).decode() for data in re.findall(r'svg\+xml;base64,([^"]*)', self.page)]
