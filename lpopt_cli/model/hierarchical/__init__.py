"""The default method: candidates of all levels and scales, and one choice among them."""
