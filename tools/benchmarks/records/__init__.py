"""Drawn tickets, parcel labels and cards, presented to a kiosk by a simulated hand."""
