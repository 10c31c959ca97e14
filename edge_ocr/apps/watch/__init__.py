"""The frame loop of `edge-ocr watch`: source, stream, publishers."""
