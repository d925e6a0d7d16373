"""Contact matrices: a reader for each format behind one interface, their weights, and the band near the diagonal."""
