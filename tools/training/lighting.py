"""Turn the ink and the panel of a crop into grey levels. Each function shows one family of materials."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from tools.training import camera, surfaces
from tools.training.dice import Dice
from tools.training.stock import Stock


@dataclass(frozen=True, slots=True)
class Subject:
    """What is to be lit: ink `cover` and its `panel`, both from 0 to 1, and the ink's contrast in grey levels."""

    cover: np.ndarray
    panel: np.ndarray
    capital_px: float
    contrast: float


Lighting = Callable[[Stock, Subject], np.ndarray]
_Surface = Callable[[Dice, np.ndarray, float, float], np.ndarray]


def _before_scene(stock: Stock, picture: np.ndarray, panel: np.ndarray) -> np.ndarray:
    if panel.min() > 0.99:
        return picture
    scene = stock.scenery(panel.shape)
    return scene + (picture - scene) * panel


def _on(surface: _Surface, stock: Stock, subject: Subject) -> np.ndarray:
    contrast = max(subject.contrast, 80) if surface is surfaces.glowing else subject.contrast
    picture = surface(stock.dice, subject.cover, subject.capital_px, contrast)
    return _before_scene(stock, picture, np.maximum(subject.panel, subject.cover)) if subject.panel.any() else picture


def _unevenly(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Add soft shading, the edge of a cast shadow, or a highlight."""
    shape = picture.shape
    if dice.chance(0.45):
        picture *= np.clip(0.85 + dice.uniform(0, 0.25) * dice.clouds(shape, dice.uniform(30, 200)), 0.35, 1.1)
    if dice.chance(0.1):
        edge = dice.clouds(shape, dice.uniform(70, 200), dice.log_uniform(0.4, 4)) * dice.log_uniform(3, 40)
        picture *= 1 - np.clip(edge, 0, 1) * dice.uniform(0.2, 0.6)
    if dice.chance(0.08):
        glare = dice.clouds(shape, dice.uniform(25, 90), dice.log_uniform(0.4, 4)) - dice.uniform(0.3, 0.9)
        picture += (255 - picture) * np.clip(glare * dice.uniform(0.5, 2), 0, 0.7)
    return picture


def _printed(stock: Stock, subject: Subject, reversed_share: float, wear: float = 0.18) -> np.ndarray:
    """Show ink on its panel in front of a scene. With no panel, the scene is calmed around the letters."""
    dice, cover, panel = stock.dice, subject.cover, subject.panel
    paper = dice.uniform(subject.contrast, 255)
    if not panel.any():
        calm = np.minimum(cv2.blur(cover, (int(subject.capital_px) * 2 + 1,) * 2) * 12, 1) * dice.uniform(0.55, 0.95)
        panel = np.maximum(calm, dice.uniform(0, 0.9))
    picture = _before_scene(stock, np.full(cover.shape, paper, np.float32), panel)
    cover = camera.worn(dice, cover, subject.capital_px) if dice.chance(wear) else cover
    picture += cover * (paper - subject.contrast - picture)
    return 255 - picture if dice.chance(reversed_share) else picture


def paper(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a printed or written page."""
    if stock.dice.chance(0.04):
        return _on(surfaces.on_security_paper, stock, subject)
    return _unevenly(stock.dice, _printed(stock, subject, 0.1))


def form(stock: Stock, subject: Subject) -> np.ndarray:
    """Show an entry on a cheque, a ticket or plain paper."""
    return _on(surfaces.on_security_paper, stock, subject) if stock.dice.chance(0.4) else paper(stock, subject)


def painted(stock: Stock, subject: Subject) -> np.ndarray:
    """Show print or paint on an object, as often light on dark as dark on light."""
    return _unevenly(stock.dice, _printed(stock, subject, 0.4))


def moulded(stock: Stock, subject: Subject) -> np.ndarray:
    """Show the housing of an instrument, whose tones the layout has drawn as ink."""
    return _unevenly(stock.dice, _printed(stock, subject, 0.15, wear=0))


def screen(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a screenshot in a light or a dark theme, or a photograph of the screen with its moiré."""
    dice, picture = stock.dice, _printed(stock, subject, 0.35, wear=0)
    if dice.chance(0.75):
        return picture
    phase = np.arange(picture.shape[1], dtype=np.float32) * dice.uniform(0.4, 2.5) + 5 * dice.clouds(picture.shape, 90)
    return _unevenly(dice, picture + np.sin(phase) * (subject.contrast * dice.uniform(0, 0.1)))


def sign(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a painted, lettered, lit or embossed sign."""
    surface = stock.dice.weighted({None: 10, surfaces.lettered: 4, surfaces.glowing: 0.8, surfaces.embossed: 0.5})
    return _on(surface, stock, subject) if surface else painted(stock, subject)


def label(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a code that is printed, or stamped into metal."""
    return _on(surfaces.embossed, stock, subject) if stock.dice.chance(0.25) else painted(stock, subject)


def display(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a reflective LCD, a backlit one or LEDs."""
    dice, cover, contrast = stock.dice, subject.cover, subject.contrast
    if surface := dice.weighted({None: 5, surfaces.backlit: 3.5, surfaces.glowing: 3}):
        return _on(surface, stock, subject)
    picture = camera.reflections(dice, cover.shape, max(subject.capital_px, 20)) * (contrast * dice.uniform(0, 1.3))
    picture += dice.uniform(contrast, min(255, contrast + 70))
    if dice.chance(0.6):
        picture += (dice.uniform(100, 240) - picture) * (1 - subject.panel)
    else:
        picture = _before_scene(stock, picture, subject.panel)
    picture -= (camera.worn(dice, cover, subject.capital_px) if dice.chance(0.2) else cover) * contrast
    return _unevenly(dice, 255 - picture if dice.chance(0.2) else picture)


def film(stock: Stock, subject: Subject) -> np.ndarray:
    """Show light captions straight over a scene, with an outline, a drop shadow or a dimmed box for a panel."""
    dice, cover = stock.dice, subject.cover
    picture = stock.scenery(cover.shape) * dice.uniform(0.4, 1)
    picture = surfaces.blurred(picture, dice.uniform(0.5, 2)) if dice.chance(0.4) else picture
    reach_px = max(1, round(subject.capital_px * dice.uniform(0.04, 0.14)))
    if subject.panel.any():
        picture *= 1 - subject.panel * dice.uniform(0.45, 1)
    elif dice.chance(0.65):
        picture *= 1 - surfaces.dilated(cover, reach_px) * dice.uniform(0.7, 1)
    else:
        picture *= 0.75 - surfaces.shifted(cover, reach_px, reach_px) * dice.uniform(0.3, 0.75)
    return picture + (dice.uniform(215, 255) - picture) * cover


def scene(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a scene, behind a painted panel if there is one."""
    return (
        _unevenly(stock.dice, _printed(stock, subject, 0.2))
        if subject.panel.any()
        else stock.scenery(subject.cover.shape)
    )


def wilderness(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a scene that no other crop shows."""
    return camera.scenery(stock.dice, subject.cover.shape)


def bare(stock: Stock, subject: Subject) -> np.ndarray:
    """Show a wall, a desk or blank paper."""
    return camera.bare_surface(stock.dice, subject.cover.shape)
