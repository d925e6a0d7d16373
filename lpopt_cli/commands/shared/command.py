"""The class of all our commands."""

import logging
from collections import Counter

import click

log = logging.getLogger("lpopt")


class Command(click.Command):
    """Click keeps only the last value of an option that is repeated by mistake. This says so."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                log.warning(
                    "%s is given %d times, but takes one value, so only the last is used", option.opts[-1], count
                )
        return super().parse_args(ctx, args)
