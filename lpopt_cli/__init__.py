"""Call, compare and draw topologically associating domains (TADs) in Hi-C maps.

The names in `__all__` are the public API; the modules behind them may change. Each loads on first use, so that
importing the package loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lpopt_cli.base.errors import LpoptError, OptionError
from lpopt_cli.base.version import __version__

if TYPE_CHECKING:
    from lpopt_cli.api.call import call, call_joint, nested
    from lpopt_cli.api.compare import Comparison, compare
    from lpopt_cli.api.diff import diff, measure_diff
    from lpopt_cli.api.enrich import enrich
    from lpopt_cli.api.filter import filter_tads
    from lpopt_cli.api.info import info
    from lpopt_cli.api.pileup import pileup
    from lpopt_cli.api.plot import plot
    from lpopt_cli.api.simulate import SimulatedSample, simulate
    from lpopt_cli.api.workflow import workflow
    from lpopt_cli.base.tables import Table
    from lpopt_cli.intervals.tads import Tad
    from lpopt_cli.intervals.tadset import Differences, TadSet

__all__ = [
    "Comparison",
    "Differences",
    "LpoptError",
    "OptionError",
    "SimulatedSample",
    "Table",
    "Tad",
    "TadSet",
    "__version__",
    "call",
    "call_joint",
    "compare",
    "diff",
    "enrich",
    "filter_tads",
    "info",
    "measure_diff",
    "nested",
    "pileup",
    "plot",
    "simulate",
    "workflow",
]

_DEFINING_MODULES = {
    "api.call": ("call", "call_joint", "nested"),
    "api.compare": ("Comparison", "compare"),
    "api.diff": ("diff", "measure_diff"),
    "api.pileup": ("pileup",),
    "api.workflow": ("workflow",),
    "api.plot": ("plot",),
    "api.enrich": ("enrich",),
    "api.filter": ("filter_tads",),
    "api.info": ("info",),
    "api.simulate": ("SimulatedSample", "simulate"),
    "base.tables": ("Table",),
    "intervals.tads": ("Tad",),
    "intervals.tadset": ("Differences", "TadSet"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _DEFINING_MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
