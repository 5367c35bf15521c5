"""The pages hang together: links and paths lead somewhere, and each figure has its one place."""

import re

import pytest

from tests.docs.test_examples import BLOCK, PAGES, ROOT, name_of

PERFORMANCE = ROOT / "docs" / "performance.md"
SOURCES = "benchmarks", "core", "deploy", "service"
TEXTS = ".py", ".pyi", ".cpp", ".hpp", ".json", ".yaml", ".html", ".js"


def prose(page):
    return BLOCK.sub("", page.read_text())


def links(page):
    """The file and the heading that each link within the project names."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    assert [path for path, _ in links(page) if not path.exists()] == []
    assert [
        (path.name, anchor) for path, anchor in links(page) if anchor and anchor not in anchors(path)
    ] == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_source_that_a_page_names_exists(page):
    """A path may start at any folder, as in `engine/ring.hpp`."""
    named = re.findall(r"`([\w/-]+\.(?:py|[ch]pp|cmake))`|`((?:core|service|tests)/[\w/-]*)`", prose(page))
    roots = [ROOT / name for name in ("core", "service", "tests")]
    paths = [f"{path}/" for root in roots for path in (root, *root.rglob("*"))] if named else []
    endings = [f"/{(file or folder).rstrip('/')}/" for file, folder in named]
    assert [ending for ending in endings if not any(path.endswith(ending) for path in paths)] == []


def test_the_pages_that_the_source_names_exist():
    files = [ROOT / "openapi.json", *(path for name in SOURCES for path in (ROOT / name).rglob("*"))]
    texts = [path.read_text() for path in files if path.suffix in TEXTS and path.is_file()]
    named = {name for text in texts for name in re.findall(r"\bdocs/[\w/-]+\.md", text)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_each_measurement_names_its_processor_and_instruction_set():
    sections = re.findall(r"<!-- ([\w-]+) -->(.*?)<!-- /\1 -->", PERFORMANCE.read_text(), re.DOTALL)
    named = re.compile(r"^Measured on .+, on the \S+ kernels", re.MULTILINE)
    assert [name for name, text in sections if text.strip() and not named.search(text)] == []


def test_each_benchmark_has_its_section_on_one_page():
    source = "".join(path.read_text() for path in (ROOT / "benchmarks").glob("*.py"))
    published = {*re.findall(r'publish\(\s*"([\w-]+)"', source), "builds-clang"}
    published |= {f"grid-{name}" for name in ("summary", "peers", "cells", "solving")}
    published |= {"loops", "loops-bounds", "loops-headline"}
    marked = {page: re.findall(r"<!-- ([\w-]+) -->.*?<!-- /\1 -->", prose(page), re.DOTALL) for page in PAGES}
    assert sorted([*marked.pop(PERFORMANCE), *marked.pop(ROOT / "README.md")]) == sorted(published)
    assert [name_of(page) for page, names in marked.items() if names] == []
