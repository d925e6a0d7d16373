"""The scores and tests that the methods share."""
