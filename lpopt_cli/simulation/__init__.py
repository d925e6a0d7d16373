"""Seeded contact maps with known TADs."""
