"""From photos or frames of paper to flat, evenly lit pages with their text."""
