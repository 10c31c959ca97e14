"""Generated pictures, and training of the text map and the line reader on them."""
