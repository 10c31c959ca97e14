"""Fit the score model, `edge_ocr/data/neural/score.json`. It needs no PyTorch."""
