"""The map across the junction of a structural variant. docs/variants.md has the method."""
