"""How results show themselves at a prompt and in a notebook, in place of all their arrays."""

import html
from collections.abc import Mapping

from agents.lazy import pd


class Summarized:
    """A result whose `repr` and HTML are made from a few figures, and perhaps a table."""

    def _figures(self) -> Mapping[str, object]:
        raise NotImplementedError

    def _table(self) -> "pd.DataFrame | None":
        return None

    def __repr__(self) -> str:
        listed = ", ".join(f"{key}={_text(value)}" for key, value in self._figures().items())
        return f"{type(self).__name__}({listed})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{key}</th><td style="text-align: left">{html.escape(_text(value))}</td></tr>'
            for key, value in self._figures().items()
        )
        table = self._table()
        more = "" if table is None else table.to_html(index=False, max_rows=20, float_format=_text)
        # Notebooks would read what stands between two dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{type(self).__name__}</b>'
            f"<table>{rows}</table>{more}</div>"
        )


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return repr(value)
