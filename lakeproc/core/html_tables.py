"""Plain tables for a notebook. Every cell is escaped, so a user's labels stay text."""

from collections.abc import Collection, Iterable, Sequence
from html import escape


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int] = ()
) -> str:
    """A table under its title, or nothing if it has no rows. The columns in `numbers` are set to the right."""

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["right" if column in numbers else "left" for column in range(len(cells))]
        shown = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(shown)}</tr>"

    if not (body := "".join(line("td", row) for row in rows)):
        return ""
    return (
        f'<table style="margin: 0.5em 0 1em"><caption style="caption-side: top; text-align: left">{escape(title)}'
        f"</caption><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def panel(title: str, *parts: str) -> str:
    """A heading above some HTML. The classes keep Jupyter from reading a `$` in a label as mathematics."""
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
        f"<p><strong>{escape(title)}</strong></p>{''.join(parts)}</div>"
    )
