"""Locate given characters by correlation, without detecting lines or cutting them into characters.

The method is that of Diaz-Escobar, Kober and Karnaukhov. The picture is denoised and sharpened, banks of NSDF filters
slide over it at every size (`screen`), and each peak is then checked with full templates (`verify`).
"""
