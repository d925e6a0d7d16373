"""The parts of an HTML page that needs no other file. All text that passes through here is escaped."""

import base64
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import NamedTuple

from matplotlib.figure import Figure
from PIL import Image

from lpopt_cli.base.tables import Table, as_tsv, format_cell
from lpopt_cli.base.version import __version__
from lpopt_cli.figures.contact_maps import OUTLINE_COLOURS
from lpopt_cli.figures.curves import draw_decay
from lpopt_cli.figures.style import render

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
    classes = [' class="text"' if is_text else "" for is_text in texts]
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
    """Give a picture of maps as an address that holds it. A palette makes it a third of the size."""
    picture = Image.open(io.BytesIO(render(figure, "png", _RASTER_DPI))).convert("RGB")
    # Outlines have too few pixels to earn a place in the palette, so their colours are put there.
    outlines = [value for colour in OUTLINE_COLOURS for value in bytes.fromhex(colour[1:])]
    palette = picture.quantize(256 - len(OUTLINE_COLOURS))
    palette.putpalette([*outlines, *(palette.getpalette() or [])][: 3 * 256])
    packed = io.BytesIO()
    picture.quantize(palette=palette, dither=Image.Dither.NONE).save(packed, "png")
    return "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode()


def script(name: str, data: Mapping[str, object]) -> str:
    """One of our scripts, after its data. With every < escaped, no text can end the element early."""
    encoded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return f'<script type="application/json" id="data">{encoded}</script>\n<script>\n{_asset(name)}</script>'


_HEADINGS = {
    "sample": "sample",
    "contacts": "contacts",
    "cis_share": "cis share",
    "long_share_of_cis": "share of cis that is long",
    "long_from": "long from (bp)",
    "contacts_per_bin": "contacts a bin",
    "advised_resolution": "advised bin size",
}


class ReportFigure(NamedTuple):
    name: str  # of its files
    figure: Figure
    numbers: Table
    description: str
    vector: bool = True

    def element(self) -> str:
        if self.vector:
            source = "data:image/svg+xml;base64," + base64.b64encode(render(self.figure, "svg", 150)).decode()
        else:
            source = raster(self.figure)
        return f'<img alt="{escape(self.description)}" src="{source}">'


Part = str | ReportFigure


@dataclass(frozen=True)
class Report:
    """One list of parts gives both the page and the files of its figures."""

    title: str
    parts: Sequence[Part]
    other_figures: Sequence[ReportFigure] = ()  # those that the page's script shows

    def page(self) -> str:
        title = escape(self.title)
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<link rel="icon" href="data:,">',
                f"<title>{title}</title>\n<style>\n{_asset('page.css')}</style>\n<h1>{title}</h1>",
                *(part if isinstance(part, str) else part.element() for part in self.parts),
                note(f"Made by lpopt {__version__}."),
                "</html>\n",
            ]
        )

    def files(self) -> Iterator[tuple[str, bytes | str]]:
        """Yield each figure as a PDF with editable text, and its numbers as TSV."""
        for part in (*self.parts, *self.other_figures):
            if isinstance(part, ReportFigure):
                yield f"{part.name}.pdf", render(part.figure, "pdf", 300)
                yield f"{part.name}.tsv", as_tsv(part.numbers)


def library_section(statistics: Mapping[str, Table]) -> list[Part]:
    rows = [[record[name] for name in _HEADINGS] for record in statistics["stats"].records()]
    parts: list[Part] = [heading("Libraries"), table(Table("", list(_HEADINGS.values()), rows))]
    parts.append(note("The counts cover the chromosomes of this run. The cis share needs a whole genome's map."))
    if (decay := statistics["decay"]).rows:
        parts.append(ReportFigure("decay", draw_decay(decay), decay, "Contacts against distance"))
    return parts
