"""The header of a sample sheet."""

from pathlib import Path

import pytest
from builders import write_cool

from lpopt_cli import LpoptError
from lpopt_cli.intervals.sample_sheet import read_sheet


def test_only_a_named_column_may_not_repeat():
    write_cool("a.cool")
    Path("sheet.csv").write_text("sample,,matrix,,donor\na,,a.cool,,x\n")
    assert list(read_sheet(Path("sheet.csv")).samples) == ["a"]
    Path("sheet.csv").write_text("sample,donor,matrix,donor\na,x,a.cool,y\n")
    with pytest.raises(LpoptError, match="one column named donor"):
        read_sheet(Path("sheet.csv"))
