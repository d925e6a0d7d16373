"""Errors, limits, units, names, and safe reading and writing of files. Nothing here knows of TADs."""
