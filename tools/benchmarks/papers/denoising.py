"""The denoising paper's experiment: wavelets against curvelets on text with Gaussian and impulse noise.

python -m tools.benchmarks.papers.denoising
"""

import random
import time
from collections import Counter

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_ocr import Reader
from edge_ocr.enhance.denoise import denoise
from edge_ocr.lexicon.wordlists import shipped_words

_FONTS = "/usr/share/fonts/truetype/dejavu/DejaVu{}.ttf"
_METHODS = ("off", "auto", "wavelet", "curvelet")
# The deviation of Gaussian noise in grey levels, and the share of impulses. Ink and paper are 130 levels apart.
NOISES = ((15, 0.05), (25, 0.1), (30, 0.0), (50, 0.0))


def draw_page(seed: int = 1) -> tuple[np.ndarray, list[str]]:
    """Draw common words in two typefaces and several sizes."""
    dice, trie = random.Random(seed), shipped_words("en")
    common = [word for word in trie if trie.mark(word) < 11]
    image, words, top = Image.new("L", (928, 696), 195), [], 16
    while top < image.height - 50:
        size = dice.randint(13, 26)
        line = dice.sample(common, 170 // size)
        font = ImageFont.truetype(_FONTS.format(dice.choice(("Sans", "Serif"))), size)
        while font.getlength(" ".join(line)) > image.width - 40:
            line.pop()
        ImageDraw.Draw(image).text((20, top), " ".join(line), 65, font)
        words, top = words + line, top + round(1.6 * size)
    return np.array(image), words


def spoilt(page: np.ndarray, sigma: float, impulses: float) -> np.ndarray:
    dice = np.random.default_rng(2)
    noisy = page + dice.normal(0, sigma, page.shape)
    struck = dice.random(page.shape) < impulses
    noisy[struck] = dice.choice((0, 255), struck.sum())
    return noisy.clip(0, 255).astype(np.uint8)


def run() -> None:
    print("Denoising: PSNR in dB, and the share of words read. Paper: curvelets beat wavelets.")
    page, words = draw_page()
    reader, costs = Reader(denoise="off"), dict.fromkeys(_METHODS, 0.0)
    denoise(page[:32, :32], "curvelet")  # builds the transform
    print(f"  {'':22}" + "".join(f"{method:>14}" for method in _METHODS))
    for sigma, impulses in NOISES:
        noisy, row = spoilt(page, sigma, impulses), f"  {f'σ {sigma}, {impulses:.0%} impulses':22}"
        for method in _METHODS:
            start = time.process_time()
            cleaned = denoise(noisy, method)
            costs[method] += (time.process_time() - start) * 1e9 / page.size / len(NOISES)
            psnr = 10 * np.log10(255**2 / np.mean((cleaned - page.astype(float)) ** 2))
            read = (Counter(reader.read(cleaned).text.split()) & Counter(words)).total()
            row += f"{psnr:9.1f}{read / len(words):5.0%}"
        print(row, flush=True)
    print(f"  {'CPU ms a megapixel':22}" + "".join(f"{cost:14.0f}" for cost in costs.values()))


if __name__ == "__main__":
    run()
