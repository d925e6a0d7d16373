"""`python -m lpopt_cli` is `lpopt`."""

from lpopt_cli.commands.main import main

if __name__ == "__main__":
    main()
