"""HiCExplorer's .h5 files: a compressed sparse row matrix beside a table of bins."""

from importlib import import_module

from lpopt_cli.matrices.formats.hdf5 import IndexedMatrix, as_text, opened
from lpopt_cli.matrices.grid import BinTable


def is_hicexplorer(path: str) -> bool:
    with opened(path) as file:
        return "matrix" in file and "intervals" in file


class HicExplorerMatrix(IndexedMatrix):
    """Its correction factors are applied to the stored values already, so they are not offered as weights."""

    def __init__(self, path: str) -> None:
        import_module("hdf5plugin")  # teaches h5py the Blosc filter
        with opened(path) as file:
            chroms, starts, ends = (file[f"intervals/{name}_list"][:] for name in ("chr", "start", "end"))
            table = BinTable.from_rows([as_text(name) for name in chroms], starts, ends)
            super().__init__(path, file, table, "matrix/indptr", "matrix/indices", "matrix/data")

    def _node(self, name: str) -> object:
        import_module("hdf5plugin")  # a worker that was spawned has not seen the constructor
        return super()._node(name)
