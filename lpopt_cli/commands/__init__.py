"""The command line: a thin file for each subcommand. Nothing here loads a numerical library at import."""
