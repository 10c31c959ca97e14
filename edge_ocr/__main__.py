"""`python -m edge_ocr` is the `edge-ocr` command."""

from edge_ocr.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
