"""Every link and picture of the manual leads somewhere, and everything in it can be reached."""

import re

from tests.manual.pages import PAGES, ROOT

# The reader makes the first.
NOT_OUR_FILES = {"src/torsoscope/markers/twave/downslope.py", "Node.js"}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """(file, anchor) for each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_and_pictures_resolve():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page_and_some_page_shows_every_picture():
    assert set(ROOT.glob("docs/**/*.md")) - {file for file, _ in links(PAGES[0])} == set()
    shown = {file for page in PAGES for file, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - shown == set()


def test_the_source_files_and_test_modules_that_pages_name_exist():
    tops = ("src", "dashboards", "tests", ".ci")
    files = [path.as_posix() for top in tops for path in (ROOT / top).rglob("*")]
    missing = []
    for page in PAGES:
        text = page.read_text("utf-8")
        modules = re.findall(r"-m (tests[\w.]*\w)", text)
        named = {
            *re.findall(r"[\w./-]+\.(?:py|js)\b", text),
            *(m.replace(".", "/") for m in modules),
        }
        for name in named - NOT_OUR_FILES:
            if not any(file.endswith((f"/{name}", f"/{name}.py")) for file in files):
                missing.append(f"{page.name}: {name}")
    assert missing == []


def test_the_pages_that_messages_and_comments_name_exist():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("dashboards/**/*.py"), *ROOT.glob("*/*.toml")]
    texts = (file.read_text("utf-8") for file in files)
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
