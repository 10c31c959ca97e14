"""Trials of `edge-ocr watch` as a whole process: soak, faults, a crowd of clients, latency and start-up."""
