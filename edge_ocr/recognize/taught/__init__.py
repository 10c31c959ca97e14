"""The neural reader, adapted to a few labelled lines. docs/teaching.md describes the method and the file."""
