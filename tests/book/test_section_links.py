"""Sphinx does not check an HTML link to another page's section, so a renamed heading must fail here."""

import re

import nbformat
from docutils.nodes import make_id

from tools.refresh import BOOK


def prose(page):
    cells = nbformat.read(BOOK / f"{page}.ipynb", 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def test_every_link_from_the_differences_names_a_heading():
    links = re.findall(r'href="(\w+)\.html#([\w-]+)"', prose("differences"))
    anchors = {page: set(map(make_id, re.findall(r"^#+ (.+)", prose(page), re.M))) for page, _ in links}
    assert links
    assert [(page, anchor) for page, anchor in links if anchor not in anchors[page]] == []
