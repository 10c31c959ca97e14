"""Array to array: normalisation and denoising."""
