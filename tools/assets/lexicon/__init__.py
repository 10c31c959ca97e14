"""Tools that build and measure the lexicon."""
