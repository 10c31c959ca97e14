"""Turn ink cover (0 to 1) into grey levels, as light, relief, sign writing or security paper would show it."""

import cv2
import numpy as np

from tools.training import camera
from tools.training.dice import Dice


def blurred(picture: np.ndarray, sigma_px: float) -> np.ndarray:
    """Blur a picture with a Gaussian, by a trace at least."""
    return cv2.GaussianBlur(picture, (0, 0), max(sigma_px, 0.3))


def shifted(picture: np.ndarray, x: float, y: float) -> np.ndarray:
    """Move a picture right by `x` and down by `y` pixels, and fill in with zeros."""
    return cv2.warpAffine(picture, np.array([[1, 0, x], [0, 1, y]], np.float32), picture.shape[::-1])


def dilated(cover: np.ndarray, reach_px: int) -> np.ndarray:
    """Thicken ink by `reach_px` all round."""
    return cv2.dilate(cover, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach_px + 1,) * 2))


def _grown(cover: np.ndarray, reach_px: float) -> np.ndarray:
    return np.minimum(blurred(cover, 0.6 * reach_px) * np.float32(6), 1)


def glowing(dice: Dice, cover: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
    """Show LEDs, a tube or neon: a dark ground, a halo, and strokes that may saturate the sensor."""
    # Unlit segments are far darker than lit ones, unless their white diffusers catch the light of the room.
    light = cover * cover if dice.chance(0.55) else cover ** dice.uniform(0.75, 1)
    halo = blurred(light, capital_px * dice.log_uniform(0.05, 0.3)) * dice.uniform(0, 1.6)
    if dice.chance(0.3):
        light = blurred(light, capital_px * dice.uniform(0.02, 0.06)) * dice.uniform(1.2, 2.6)
    picture = np.minimum(light + halo + cover * dice.uniform(0, 0.5), dice.uniform(0.9, 1.5)) * (0.75 * contrast)
    if dice.chance(0.4):
        picture += camera.reflections(dice, cover.shape, capital_px) * (contrast * dice.uniform(0, 0.35))
    return picture + dice.uniform(3, 60)


def backlit(dice: Dice, cover: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
    """Show an LCD behind a scratched cover: light from one side, a glare that washes digits out, cast shadows."""
    shape = cover.shape
    if dice.chance(0.3):
        cover = np.maximum(
            cover, shifted(cover, *(capital_px * dice.gauss(0, 0.05) for _ in "xy")) * dice.uniform(0.2, 0.5)
        )
    veil = np.clip(dice.clouds(shape, capital_px * dice.uniform(1.5, 5)) * dice.uniform(0, 0.5), 0, 0.65)
    picture = (veil * dice.uniform(0, 3) - cover * (1 - veil)) * contrast
    picture += dice.clouds(shape, capital_px * 4) * (contrast * dice.uniform(0, 0.7))
    if dice.chance(0.3):
        picture += dice.clouds(shape, dice.uniform(1, 3), dice.log_uniform(0.2, 8)) * (contrast * dice.uniform(0, 0.15))
    return picture + dice.uniform(min(contrast + 20, 170), 190)


def embossed(dice: Dice, cover: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
    """Show raised or sunken characters on metal or plastic, by their lit and their shaded edges."""
    relief, angle = blurred(cover, capital_px * dice.uniform(0.02, 0.06)), dice.uniform(0, 2 * np.pi)
    reach_px = max(0.7, 0.05 * capital_px)
    slope = relief - shifted(relief, reach_px * np.cos(angle), reach_px * np.sin(angle))
    slope /= float(np.abs(slope).max()) + 1e-3
    picture = (
        slope * dice.uniform(0.4, 0.8) + np.abs(slope) * dice.uniform(-0.3, 0.3) + relief * dice.uniform(-0.5, 0.4)
    )
    picture += dice.clouds(cover.shape, dice.uniform(1, 2.5), dice.log_uniform(1, 20)) * dice.uniform(0, 0.09)
    picture += dice.clouds(cover.shape, 3 * capital_px) * dice.uniform(0, 0.3)
    return picture * contrast + dice.uniform(80, 170)


def lettered(dice: Dice, cover: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
    """Show sign writing or a caption over a scene: outlined, hollow, extruded, or filled with a texture."""
    shape, reach_px = cover.shape, max(1.0, capital_px * dice.uniform(0.04, 0.13))
    style = dice.weighted({"outlined": 5, "hollow": 3 * (capital_px > 12), "extruded": 2.5, "textured": 2.5})
    scene = camera.scenery(dice, shape)
    busy = dice.uniform(0.3, 1) if style == "outlined" else dice.uniform(0, 0.4)
    ground = (scene - scene.mean()) * (busy * contrast / 200)
    fill: np.ndarray | float = contrast
    if style == "outlined":
        ground += contrast * dice.uniform(0.1, 0.9)
        ground -= ground * (_grown(cover, reach_px) * dice.uniform(0.75, 1))
    elif style == "hollow":
        ground += (contrast - ground) * _grown(cover, reach_px)
        fill = contrast * dice.uniform(-0.2, 0.35)
    elif style == "extruded":
        x, y = reach_px * dice.uniform(-1.5, 1.5), reach_px * dice.uniform(-1, 1.5)
        side = np.maximum(shifted(cover, x, y), shifted(cover, x / 2, y / 2))
        ground += (contrast * dice.choice((dice.uniform(-0.7, -0.2), dice.uniform(0.25, 0.55))) - ground) * side
    else:
        texture = dice.clouds(shape, max(1.0, capital_px * dice.log_uniform(0.06, 0.8)), dice.log_uniform(0.5, 6))
        fill = contrast * np.clip(0.8 + texture * dice.uniform(0.1, 0.35), 0.15, 1.2)
    picture = ground + (fill - ground) * cover + dice.uniform(0, max(1, 240 - contrast))
    return 255 - picture if dice.chance(0.3) else picture


def on_security_paper(dice: Dice, cover: np.ndarray, capital_px: float, contrast: float) -> np.ndarray:
    """Show dark ink on the wavy lines or halftone dots of a cheque, a ticket or a passport."""
    shape = cover.shape
    rows, columns = (axis.astype(np.float32) for axis in np.ogrid[: shape[0], : shape[1]])
    pattern = np.zeros(shape, np.float32)
    for _ in range(dice.choice((1, 2, 2))):
        angle, rate = dice.uniform(0, np.pi), 2 * np.pi / max(2.3, capital_px * dice.log_uniform(0.1, 0.6))
        phase = (rows * float(np.cos(angle)) + columns * float(np.sin(angle))) * rate
        phase += dice.clouds(shape, 2 * capital_px) * dice.choice((0.3, 3, 8))
        pattern = np.maximum(pattern, np.clip(np.sin(phase) * 2 - dice.uniform(0, 1.2), 0, 1))
    pattern *= min(1.0, 1.4 * float(cv2.blur(cover, (3, 3)).max()))  # it stays fainter than a fine pen
    paper = 1 - pattern * dice.uniform(0.08, 0.42) + dice.clouds(shape, 2 * capital_px) * dice.uniform(0, 0.1)
    return paper * (1 - cover) * contrast + dice.uniform(0, max(1, 240 - contrast))
