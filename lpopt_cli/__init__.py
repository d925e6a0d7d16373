"""Call, compare and draw topologically associating domains (TADs) in Hi-C maps.

The names in `__all__` are the public API; the modules behind them may change. Each loads on first use, so that
importing the package loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lpopt_cli.base.errors import LpoptError, OptionError
from lpopt_cli.base.version import __version__

if TYPE_CHECKING:
    from lpopt_cli.api.annotate import annotate
    from lpopt_cli.api.boundaries import boundaries
    from lpopt_cli.api.call import call, call_joint, nested
    from lpopt_cli.api.call_sv import call_sv
    from lpopt_cli.api.compare import Comparison, compare
    from lpopt_cli.api.diff import diff, measure_diff
    from lpopt_cli.api.enrich import enrich
    from lpopt_cli.api.filter import filter_tads
    from lpopt_cli.api.info import info
    from lpopt_cli.api.insulation import insulation
    from lpopt_cli.api.pileup import pileup
    from lpopt_cli.api.plot import plot
    from lpopt_cli.api.quantify import quantify
    from lpopt_cli.api.simulate import SimulatedSample, simulate
    from lpopt_cli.api.workflow import workflow
    from lpopt_cli.base.tables import Table
    from lpopt_cli.intervals.tads import Tad
    from lpopt_cli.intervals.tadset import Boundaries, Differences, TadSet

__all__ = [
    "Boundaries",
    "Comparison",
    "Differences",
    "LpoptError",
    "OptionError",
    "SimulatedSample",
    "Table",
    "Tad",
    "TadSet",
    "__version__",
    "annotate",
    "boundaries",
    "call",
    "call_joint",
    "call_sv",
    "compare",
    "diff",
    "enrich",
    "filter_tads",
    "info",
    "insulation",
    "measure_diff",
    "nested",
    "pileup",
    "plot",
    "quantify",
    "simulate",
    "workflow",
]

_DEFINING_MODULES = {
    "api.call": ("call", "call_joint", "nested"),
    "api.annotate": ("annotate",),
    "api.boundaries": ("boundaries",),
    "api.call_sv": ("call_sv",),
    "api.insulation": ("insulation",),
    "api.compare": ("Comparison", "compare"),
    "api.diff": ("diff", "measure_diff"),
    "api.pileup": ("pileup",),
    "api.workflow": ("workflow",),
    "api.plot": ("plot",),
    "api.quantify": ("quantify",),
    "api.enrich": ("enrich",),
    "api.filter": ("filter_tads",),
    "api.info": ("info",),
    "api.simulate": ("SimulatedSample", "simulate"),
    "base.tables": ("Table",),
    "intervals.tads": ("Tad",),
    "intervals.tadset": ("Boundaries", "Differences", "TadSet"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _DEFINING_MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
