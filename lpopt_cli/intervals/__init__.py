"""TADs, peaks, regions and tracks, read and written."""
