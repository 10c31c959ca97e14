"""The experiments of the five papers, repeated on drawn pictures."""
