"""The links of the README and the docs lead somewhere, and the paths that they name exist."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A path in backticks is the repository's if it begins with one of these.
FOLDERS = (
    *("vocabularies/", "dataflows/", "validation/", "reporting/"),
    *(".ci/", "benchmarks/", "docs/", "static/", "templates/", "tests/"),
)
FENCED = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)
QUOTED = re.compile(r"`([^`]+)`")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(text):
    """Return the anchors that GitHub gives to the headings."""
    seen = Counter()
    found = set()
    for heading in re.findall(r"^#+ +(.+)$", FENCED.sub("", text), re.MULTILINE):
        slug = re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
        found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
        seen[slug] += 1
    return found


def broken_links(page):
    """Yield each relative link whose file or heading is missing."""
    prose = QUOTED.sub("code", FENCED.sub("", page.read_text()))
    for link in re.findall(r"\]\(([^)\s]+)", prose):
        address = urlsplit(link)
        if address.scheme:
            continue
        target = page.parent / unquote(address.path) if address.path else page
        if not target.exists() or (address.fragment and address.fragment not in anchors(target.read_text())):
            yield link


def missing_paths(text):
    """Yield each repository path in backticks or in an example that matches no file or folder."""
    for code in [*FENCED.findall(text), *QUOTED.findall(FENCED.sub("", text))]:
        for word in re.findall(r"[\w.*/-]+", code):
            if word.startswith(FOLDERS) and not any(ROOT.glob(word.rstrip("/"))):
                yield word


@each_page
def test_links_and_anchors_resolve(page):
    assert list(broken_links(page)) == []


@each_page
def test_repository_paths_exist(page):
    assert list(missing_paths(page.read_text())) == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_a_broken_link_is_found(tmp_path):
    (tmp_path / "other.md").write_text("## With `push` - again\n```sh\n# A comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n[a](#top) [`b`](other.md#with-push---again) [c](https://example.org/x) `[d](quoted.md)`\n"
        "[e](gone.md) [f](#bottom) [g](other.md#a-comment)\n"
    )
    assert list(broken_links(page)) == ["gone.md", "#bottom", "other.md#a-comment"]


def test_a_missing_path_is_found():
    text = "`docs/*.md`, `tests/`, `/api/v1/docs/`, `tests/gone/`\n```sh\npytest tests/gone.py\n```\n"
    assert list(missing_paths(text)) == ["tests/gone.py", "tests/gone/"]
