"""Completion and help."""

import os
import subprocess

import pytest
from builders import COMMAND


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("call ma", "file,ma"),
        ("call m.cool --ctcf pe", "file,pe"),
        ("workflow sa", "file,sa"),
        ("diff --des", "plain,--design"),
        ("call m.cool --preset co", "plain,compact"),
        ("call m.cool --window 3", ""),
    ],
)
def test_bash_completes_options_and_file_names(words, offered):
    asked = {"_LPOPT_COMPLETE": "bash_complete", "COMP_WORDS": f"lpopt {words}", "COMP_CWORD": str(len(words.split()))}
    assert subprocess.run(COMMAND, env=os.environ | asked, capture_output=True, text=True).stdout.strip() == offered


def test_help_lists_the_commands_in_the_order_of_use(lpopt):
    text = lpopt("--help").out
    places = [
        text.index(f"\n  {name} ") for name in ("info", "call", "insulation", "diff", "annotate", "plot", "workflow")
    ]
    assert places == sorted(places)
    assert "Compare samples:" in text
