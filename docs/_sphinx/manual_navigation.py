"""The manual's four parts, as the site's navigation lists them.

They are kept here so that index.md stays plain Markdown, which reads well in the repository. A page
that is in no part fails the build.
"""

from pathlib import Path

PARTS = {
    "Tutorial": "tutorial",
    "Recipes": "recipes/* programmes networks data demand mesa gallery",
    "Explanation": "model baselines modes prices logit convergence paper methods pages"
    " architecture",
    "Reference": "scenarios formats commands python api/index glossary benchmarks",
}


def toctree(pages, *options):
    return "\n".join(["", "", "```{toctree}", ":hidden:", *options, "", *pages, "```"])


def add_navigation(app, page, source):
    if page == "api/index":
        source[0] += toctree(["*"], ":glob:")
    elif page == app.config.root_doc:
        for part, patterns in PARTS.items():
            pages = [
                path.relative_to(app.srcdir).with_suffix("").as_posix()
                for pattern in patterns.split()
                for path in sorted(Path(app.srcdir).glob(f"{pattern}.md"))
            ]
            source[0] += toctree(pages, f":caption: {part}")


def setup(app):
    app.connect("source-read", add_navigation)
    return {"parallel_read_safe": True}
