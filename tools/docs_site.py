"""MkDocs hooks that make a site of Markdown that was written to be read in the repository."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
# The site's pages that lie outside docs/, by their names in the site.
_TOP_PAGES = {"index.md": ROOT / "README.md"} | {
    name: ROOT / name for name in ("CHANGELOG.md", "CONTRIBUTING.md", "SECURITY.md")
}
_RELATIVE_LINK = re.compile(r"\[(?P<text>[^\[\]]*)\]\((?P<path>[\w./-]+)(?P<anchor>#[^)\s]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README, as the home page, and the other pages of the repository's top folder."""
    for name, path in _TOP_PAGES.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at its target's place in the site. A link to source code becomes the path of that file."""
    folder = Path(page.file.abs_src_path or DOCS).parent
    site_names = {path: name for name, path in _TOP_PAGES.items()}

    def rewritten(link: re.Match[str]) -> str:
        target = (folder / link["path"]).resolve()
        if target in site_names or target.is_relative_to(DOCS):
            place = os.path.relpath(DOCS / site_names.get(target, target), (DOCS / page.file.src_uri).parent)
            return f"[{link['text']}]({Path(place).as_posix()}{link['anchor'] or ''})"
        if not target.exists():
            return link[0]  # the strict build reports it
        path = target.relative_to(ROOT).as_posix()
        return f"`{path}`" if path.endswith(link["text"].strip("`/")) else f"{link['text']} (`{path}`)"

    return _RELATIVE_LINK.sub(rewritten, markdown)
