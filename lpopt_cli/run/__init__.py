"""A run over chromosomes: what to call, in which process, and what to tell the user."""
