"""Accuracy and speed on a user's own labelled pictures and clips."""
