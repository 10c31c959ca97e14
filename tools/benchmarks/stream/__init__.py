"""Generated clips with known text, and the stream's benchmark on them."""
