"""The functions behind the commands. `lpopt_cli` exports those that are public."""
