"""Trials of the meters' rules on simulated readings."""
