"""The parts of an HTML page that needs no other file. All text that passes through here is escaped."""

import base64
import io
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure
from PIL import Image

from lpopt_cli.base.tables import Table, format_cell
from lpopt_cli.base.version import __version__
from lpopt_cli.figures.curves import draw_decay
from lpopt_cli.figures.style import render
from lpopt_cli.reports import html

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_RASTER_DPI = 130


def _asset(name: str) -> str:
    return files("lpopt_cli.reports").joinpath(name).read_text("utf-8")


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def note(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(content: Table) -> str:
    texts = [any(isinstance(row[i], str) for row in content.rows) for i in range(len(content.columns))]
    classes = [' class="text"' * is_text for is_text in texts]
    rows = [
        "".join(f"<{tag}{kind}>{escape(format_cell(cell))}</{tag}>" for cell, kind in zip(row, classes, strict=True))
        for tag, row in (("th", content.columns), *(("td", row) for row in content.rows))
    ]
    return '<div class="scroll"><table>\n' + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table></div>"


def _words(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_words(item)}" for name, item in value.items())
    return ", ".join(map(_words, value)) if isinstance(value, list | tuple) else str(value)


def facts(values: Mapping[str, object]) -> str:
    """Names and values, without those that are empty."""
    rows = (
        f"<tr><th>{escape(name)}</th><td>{escape(_words(value))}</td></tr>\n"
        for name, value in values.items()
        if value is not None and _words(value)
    )
    return f'<table class="facts">\n{"".join(rows)}</table>'


def inputs(sources: Mapping[str, object], parameters: Mapping[str, object]) -> list[str]:
    given = "; ".join(f"{name} {_words(value)}" for name, value in parameters.items() if value is not None)
    return [heading("Inputs"), facts(sources), heading("Parameters"), note(given)]


def warnings(messages: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(message)}</li>" for message in messages)
    return heading("Warnings") + (f'<ul class="warnings">{items}</ul>' if messages else note("None."))


def raster(figure: Figure) -> str:
    """A picture of maps as an address that holds it. A palette makes it a third of the size."""
    packed = io.BytesIO()
    Image.open(io.BytesIO(render(figure, "png", _RASTER_DPI))).convert("RGB").quantize(255).save(packed, "png")
    return "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode()


def image(figure: Figure, description: str, *, vector: bool = True) -> str:
    source = (
        raster(figure)
        if not vector
        else "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg", 150)).decode()
    )
    return f'<img alt="{escape(description)}" src="{source}">'


def script(name: str, data: Mapping[str, object]) -> str:
    """One of our scripts, after its data. With every < escaped, no text can end the element early."""
    encoded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f'<script type="application/json" id="data">{encoded}</script>\n<script>\n{_asset(name)}</script>'


def page(title: str, parts: Sequence[str]) -> str:
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<link rel="icon" href="data:,">',
            f"<title>{escape(title)}</title>\n<style>\n{_asset('page.css')}</style>\n<h1>{escape(title)}</h1>",
            *parts,
            note(f"Made by lpopt {__version__}."),
            "</html>\n",
        ]
    )


_HEADINGS = {
    "sample": "sample",
    "contacts": "contacts",
    "cis_share": "cis share",
    "long_share_of_cis": "share of cis that is long",
    "long_from": "long from (bp)",
    "contacts_per_bin": "contacts a bin",
    "advised_resolution": "advised bin size",
}


def library_section(statistics: Mapping[str, Table]) -> list[str]:
    rows = [[record[name] for name in _HEADINGS] for record in statistics["stats"].records()]
    parts = [html.heading("Libraries"), html.table(Table("", list(_HEADINGS.values()), rows))]
    parts.append(html.note("The counts cover the chromosomes of this run. The cis share needs a whole genome's map."))
    if statistics["decay"].rows:
        parts.append(html.image(draw_decay(statistics["decay"]), "Contacts against distance"))
    return parts
