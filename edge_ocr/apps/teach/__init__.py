"""Teach a face from labelled pictures. `recognize.glyph` does the same for the glyph engine."""
