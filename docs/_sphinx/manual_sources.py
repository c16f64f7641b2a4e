"""A link to a Python file in the repository opens a page that shows it, and offers its download."""

from html import escape
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import download_reference


class Sources:
    """The files that the manual links to, gathered as its pages are written."""

    def __init__(self):
        self.downloads = {}

    def redirect_links(self, app, doctree, page):
        root = Path(app.srcdir).parent
        for link in list(doctree.findall(download_reference)):
            if link["reftarget"].endswith(".py") and "filename" in link:
                path = Path(app.env.relfn2path(link["reftarget"], page)[1]).resolve()
                name = path.relative_to(root).as_posix()
                self.downloads[name] = link["filename"]
                address = app.builder.get_relative_uri(page, f"source/{name}")
                words = nodes.inline("", "", *link.children)
                link.replace_self(nodes.reference("", "", words, refuri=address, internal=True))

    def pages(self, app):
        for name, download in self.downloads.items():
            code = (Path(app.srcdir).parent / name).read_text(encoding="utf-8")
            address = "../" * (name.count("/") + 1) + f"_downloads/{download}"
            body = (
                f"<h1>{escape(name)}</h1>"
                f'<p><a download href="{escape(address)}">Download this file</a></p>'
                + app.builder.highlighter.highlight_block(code, "python")
            )
            yield f"source/{name}", {"title": name, "body": body}, "page.html"


def setup(app):
    sources = Sources()
    app.connect("doctree-resolved", sources.redirect_links)
    app.connect("html-collect-pages", sources.pages)
    return {"parallel_read_safe": True}
