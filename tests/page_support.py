"""Reading a report back."""

from html.parser import HTMLParser
from xml.etree import ElementTree

from condflex.report.page import write_report


class Page(HTMLParser):
    """Tags, the rows of each table, and the text of each element with an id."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.tables, self.texts, self.place = html, [], {}, {}, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if tag == "table":
            self.rows = self.tables[attributes["aria-labelledby"].removeprefix("title-")] = []
        elif tag == "tr":
            self.rows.append([])
        self.place, self.cell = attributes.get("id", self.place), tag in ("td", "th")

    def handle_data(self, text):
        self.texts[self.place] = self.texts.get(self.place, "") + text
        if self.tags and self.cell:
            self.rows[-1].append(text)
            self.cell = False


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def reported(folder):
    write_report(folder / "report.html", folder / "figures")
    figures = {path.stem: words(path.read_bytes()) for path in (folder / "figures").glob("*.svg")}
    return Page((folder / "report.html").read_text(encoding="utf-8")), figures
