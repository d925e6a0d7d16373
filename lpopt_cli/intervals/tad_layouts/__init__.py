"""A small reader for each caller's way of writing TADs. `tad_reader` lists them."""
