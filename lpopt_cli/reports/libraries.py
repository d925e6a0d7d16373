"""The section of a report on the libraries' quality."""

from collections.abc import Mapping

from lpopt_cli.base.tables import Table
from lpopt_cli.figures.decay import draw_decay
from lpopt_cli.reports import html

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
