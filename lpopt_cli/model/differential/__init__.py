"""The test for domains and boundaries that differ between conditions. docs/diff.md has the method."""
