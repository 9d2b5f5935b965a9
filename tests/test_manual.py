"""The manual keeps up with the product."""

import re
import typing
from pathlib import Path

import pytest

from controller.site.link_schema import PumpTable
from controller.site.load import parse_site
from controller.site.schema import BasinTable, SiteTable
from hal.config import Table
from stormgate.key_reference import SECTIONS, describe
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


def test_the_first_site_file_is_valid():
    (example,) = re.findall(r"```toml\n(.*?)```", text_of(ROOT / "docs" / "site-file.md"), re.S)
    assert parse_site(example, Path("site.toml")).site.gates


def tables_in(kind):
    if isinstance(kind, type) and issubclass(kind, Table):
        yield kind
        for field in kind.model_fields.values():
            yield from tables_in(field.annotation)
    for inner in typing.get_args(kind):
        yield from tables_in(inner)


def test_every_key_of_the_site_file_is_described():
    tables = set(tables_in(SiteTable))
    assert tables - set(SECTIONS) == set(), "Give each a section in stormgate/key_reference.py."
    keys = [(table, name) for table in tables for name in table.model_fields]
    assert [key for key in keys if not describe(*key).meaning] == [], "Put a docstring under each."


@pytest.mark.parametrize(
    ("table", "name", "row"),
    [
        (SiteTable, "period_s", ("`period_s`", "integer", "`180`", "1 to 3,600", "s")),
        (SiteTable, "units", ("`units`", "text", "required", '`"us"`, `"si"`', "")),
        (BasinTable, "level_noise", ("`level_noise`", "number", "2 mm", "over 0", "ft or m")),
        (PumpTable, "min_speed", ("`min_speed`", "number", "`1`", "over 0, up to 1", "")),
        (PumpTable, "travel_s", ("`travel_s`", "number", "`0`", "0 to 7,200", "s")),
        (PumpTable, "source", ("`from`", "text", "required", "up to 100 characters", "")),
    ],
)
def test_a_key_is_described_as_the_schema_has_it(table, name, row):
    assert describe(table, name)[:-1] == row
