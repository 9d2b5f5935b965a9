"""The manual keeps up with the product."""

import re
import typing
from pathlib import Path

import pytest

from controller.site.schema import SiteTable
from hal.config import Table
from stormgate.reference import pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page_and_command():
    readme = text_of(PAGES[0])
    commands = [path.stem for path in (ROOT / "stormgate" / "commands").glob("[a-z]*.py")]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in commands if f"`{name}`" not in readme] == []


def test_the_generated_pages_are_current():
    assert {name: text_of(ROOT / "docs" / name) for name in pages()} == pages(), "Run make docs."


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, Table):
        for name, field in kind.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in typing.get_args(kind):
        yield from keys_of(inner)


def test_every_key_of_the_site_file_is_documented():
    words = set(re.findall(r"\w+", " ".join(map(text_of, PAGES))))
    assert set(keys_of(SiteTable)) - words == set()
