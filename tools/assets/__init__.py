"""Builders of the files that ship or illustrate the manual: word lists, faces, a font and pictures."""
