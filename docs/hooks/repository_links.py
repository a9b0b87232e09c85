"""Turn links to the repository's other files into their paths, since the site holds only `docs/`."""

import posixpath
import re

from mkdocs.structure.pages import Page

LINK_UPWARDS = re.compile(r"\[(?P<text>[^\]]+)\]\((?P<target>\.\./[^)#]*)[^)]*\)")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = posixpath.dirname(page.file.src_uri)

    def replace(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join("docs", folder, link["target"]))
        if path.startswith("docs/"):
            return link[0]
        if link["text"].strip("`/") == path:
            return f"`{path}`"
        return f"{link['text']} (`{path}` in the repository)"

    return LINK_UPWARDS.sub(replace, markdown)
