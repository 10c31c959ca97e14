"""Teach a face: `neural` makes examples of labelled pictures, and the rest makes templates for the glyph engine."""
