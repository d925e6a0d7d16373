"""A command and its function take the same options, and an editor can see the function's."""

import inspect

import click
import jedi
import pytest
from builders import MATRIX, ROOT

import lpopt_cli
from lpopt_cli.base.units import parse_length
from lpopt_cli.commands.main import cli

WRITING = {"output", "format", "quiet", "verbose", "report", "tsv", "json", "table"}  # the command writes the result
LISTING = {"list_chromosomes", "print_resolution"}
OWN_OPTIONS = {  # these write a part of the function's result, or stand for one of its arguments
    "info": {"listed"},
    "call": {"boundaries", *LISTING},
    "call-joint": {"boundaries", *LISTING},
    "nested": {"boundaries"},
    "diff": {"boundaries", "events", "condition", "save_measurements", "list_chromosomes"},
    "compare": {"conserved", "specific", "partners"},
}


def function_of(name):
    return getattr(lpopt_cli, {"filter": "filter_tads"}.get(name, name.replace("-", "_")))


@pytest.mark.parametrize("name", cli.commands)
def test_each_option_is_a_keyword_with_the_same_default(name):
    command, keywords = cli.commands[name], inspect.signature(function_of(name)).parameters
    given = command.make_context(name, [], resilient_parsing=True).params
    options = {option.name for option in command.params if isinstance(option, click.Option) and option.expose_value}
    assert options - set(keywords) - WRITING == OWN_OPTIONS.get(name, set())
    if name == "simulate":  # its None leaves a value to the model, whose defaults the command shows
        options = {option for option in options & set(keywords) if keywords[option].default is not None}
    for option in options & set(keywords) - WRITING:
        if (default := keywords[option].default) is not inspect.Parameter.empty and given[option] not in (None, (), []):
            value = (
                parse_length(given[option], option)
                if isinstance(given[option], str) and isinstance(default, int)
                else given[option]
            )
            assert value == (default or False), option


def test_an_editor_completes_the_keywords():
    script = jedi.Script("import lpopt_cli\nlpopt_cli.call(boot", project=jedi.Project(ROOT))
    assert "bootstrap=" in [completion.name for completion in script.complete()]


@pytest.mark.parametrize(("keyword", "value"), [("require_ctcf", "no"), ("jobs", "many"), ("bootstrap", 2.5)])
def test_a_wrong_value_is_refused_by_name(keyword, value):
    with pytest.raises(lpopt_cli.OptionError, match=keyword.replace("_", ".")):
        lpopt_cli.call(MATRIX, **{keyword: value})
