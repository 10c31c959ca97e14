"""Adapt the neural recogniser to a few labelled lines. docs/design.md describes the method."""
