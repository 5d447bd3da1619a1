"""Makes the site of `mkdocs build` complete in its folder: the files from outside docs/, and the search index."""

import json
import re
from pathlib import Path

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
# By their places in the site.
OUTSIDE = {
    "index.md": "README.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}
# A browser would download these, so each becomes a page: its place, title and source.
AS_TEXT = [
    ("licence.md", "Licence", "LICENSE"),
    ("vocabulary.md", "The vocabulary of tape headings", "xlcredit/reading/vocabulary.toml"),
]


def on_files(files, config):
    for place, source in OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    for place, title, source in AS_TEXT:
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, place, content=f"# {title}\n\n```text\n{text}```\n"))
    return files


def on_page_markdown(markdown, page, **_):
    to_root = "" if page.file.src_uri in OUTSIDE else "../"
    for place, *_, source in [*OUTSIDE.items(), *AS_TEXT]:
        markdown = markdown.replace(f"]({to_root}{source}", f"]({place}")
    return markdown.replace("](docs/", "](")


def on_page_content(html, **_):
    """Lets a file's path wrap at its slashes, so that it does not squeeze a table's other columns."""
    return re.sub(r"<code>\w+/[\w/.]+</code>", lambda path: re.sub(r"(?<!<)/", "/<wbr>", path[0]), html)


def on_post_page(html, **_):
    """Hides anchors that begin with a digit from the theme's scroll tracker, whose script would stop at them."""
    return re.sub(r'<a href="#\d[^"]*"', r"\g<0> disabled", html)


@event_priority(-50)  # After the search plugin has written its index.
def on_post_build(config):
    """Writes the index as a script for search/main.js, since a page that is read from a folder cannot fetch JSON."""
    folder = Path(config.site_dir) / "search"
    entries = json.loads((folder / "search_index.json").read_text(encoding="utf-8"))["docs"]
    titles = {each["location"]: each["title"] for each in entries}
    sections = [
        each | {"page": titles[each["location"].partition("#")[0]]} for each in entries if "#" in each["location"]
    ]
    (folder / "sections.js").write_text(f"const SECTIONS = {json.dumps(sections)};\n", encoding="utf-8")
