"""Pictures, drawn through matplotlib without a display."""
