"""From stored values to a balanced band: what the values are, which bins are masked, and which weights apply."""
