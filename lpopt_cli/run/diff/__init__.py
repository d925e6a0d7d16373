"""The run of `diff`: measure each chromosome, then test all of them together."""
