"""The entry point of `lpopt` and of `python -m lpopt_cli`."""

import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C while the commands load prints no traceback
    from lpopt_cli.commands import main as command_line

    command_line.main()


if __name__ == "__main__":
    main()
