"""Draw tickets, parcel labels and membership cards, with their fields in varied layouts among other text."""

import random
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import zxingcpp
from PIL import Image, ImageDraw, ImageFont

from edge_ocr import Field

FIELDS = {
    "ticket": (
        Field("name", label=["Passenger", "Name"]),
        Field("seat", label="Seat", pattern=r"\d{1,2}[A-F]"),
        Field("date", label="Date", preset="date"),
        Field("price", label=["Total", "Price"], preset="money"),
    ),
    "label": (
        Field("name", label=["Ship to", "Deliver to"]),
        Field("tracking", label="Tracking", pattern=r"[A-Z]{2}\d{9}[A-Z]{2}"),
        Field("weight", label="Weight", preset="number"),
    ),
    "card": (
        Field("name", label=["Member name", "Name"]),
        Field("number", label=["Member no", "Card no"], pattern=r"\d{6,10}"),
        Field("expires", label=["Expires", "Valid until"], preset="date"),
        Field("code", barcode="QRCode"),
    ),
}
LAYOUTS = ("inline", "form", "stacked", "grid", "two inline")

_FONTS = Path("/usr/share/fonts/truetype/dejavu")
_FAMILIES = ("DejaVuSans", "DejaVuSansCondensed", "DejaVuSerif", "DejaVuSerifCondensed", "DejaVuSansMono")
_GIVEN = (
    "Anna Omar Priya Tomasz Mei Lucas Ingrid Kwame Sofia Dmitri Aiko Rafael Noor Henrik Zoe Farid Grace Will".split()
)
_FAMILY = (
    "Berg Haddad Nair Kowalski Chen Moreau Okafor Rossi Petrov Tanaka O'Brien Smith Young Fischer Costa Hill".split()
)
_TOWNS = "Leeds Porto Ghent Lyon Bremen Turin Malmo Brno Cork Graz".split()
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
_HEADINGS = {
    "ticket": ("Northern Rail", "BOARDING PASS", "City Coach Lines", "Harbour Ferry"),
    "label": ("EXPRESS PARCEL", "Priority Post", "Next Day Freight"),
    "card": ("Riverside Gym", "CITY LIBRARY", "Museum Friends"),
}
_MARGIN_PX = 34


@dataclass(frozen=True)
class Entry:
    """A printed label with its value. `name` is that of its field, if it is one, and `text` what that should give."""

    label: str
    printed: str
    name: str | None = None
    text: str | None = None


@dataclass(frozen=True)
class DrawnItem:
    """One item. Two with the same `look` share their layout, type and paper."""

    kind: str
    entries: tuple[Entry, ...]
    look: int
    code: str | None = None

    @property
    def truth(self) -> dict[str, str]:
        """The text of each field."""
        values = {entry.name: entry.text or entry.printed for entry in self.entries if entry.name}
        return values | ({"code": self.code} if self.code else {})

    @property
    def layout(self) -> str:
        return random.Random(self.look).choice(LAYOUTS)


def _date(dice: random.Random, form: int) -> str:
    day, month, year = dice.randint(1, 28), dice.randint(1, 12), dice.randint(2025, 2031)
    forms = "{d:02}.{m:02}.{y}", "{d:02}/{m:02}/{y}", "{y}-{m:02}-{d:02}", "{d} {name} {y}"
    return forms[form].format(d=day, m=month, y=year, name=_MONTHS[month - 1])


def _digits(dice: random.Random, count: int) -> str:
    return "".join(dice.choices("0123456789", k=count))


def new_item(kind: str, dice: random.Random) -> DrawnItem:
    """Make up an item, with some entries that no field asks for and that resemble those that one does."""
    name, form, code = f"{dice.choice(_GIVEN)} {dice.choice(_FAMILY)}", dice.randrange(4), None
    name = name.upper() if dice.random() < 0.4 else name
    if kind == "ticket":
        price = dice.choice(("${}", "£{}", "{} €", "{}")).format(f"{dice.uniform(3, 400):.2f}")
        wanted = [
            Entry(dice.choice(("Passenger", "Name")), name, "name"),
            Entry("Seat", f"{dice.randint(1, 48)}{dice.choice('ABCDEF')}", "seat"),
            Entry("Date", _date(dice, form), "date"),
            Entry(dice.choice(("Total", "Price")), price, "price"),
        ]
        others = [
            Entry("Gate", f"{dice.randint(1, 30)}{dice.choice('ABC')}"),
            Entry("Issued", _date(dice, form)),
            Entry("Booking fee", f"{dice.uniform(1, 3):.2f}"),
            Entry("From", dice.choice(_TOWNS)),
            Entry("Class", dice.choice(("Economy", "First", "Standard"))),
        ]
    elif kind == "label":
        number, weight = f"{dice.choice(('RR', 'LX', 'CP', 'EE'))}{_digits(dice, 9)}GB", f"{dice.uniform(0.2, 25):.1f}"
        spaced = " ".join(number[start:end] for start, end in ((0, 2), (2, 5), (5, 8), (8, 11), (11, 13)))
        wanted = [
            Entry(dice.choice(("Ship to", "Deliver to")), name, "name"),
            Entry(
                dice.choice(("Tracking", "Tracking no.", "Tracking #")),
                dice.choice((number, spaced)),
                "tracking",
                number,
            ),
            Entry("Weight", f"{weight} kg", "weight", weight),
        ]
        others = [
            Entry("Ship from", f"{dice.choice(_FAMILY)} Trading"),
            Entry("Order", _digits(dice, 7)),
            Entry("Depot", dice.choice(_TOWNS)),
            Entry("Height", f"{dice.randint(5, 60)} cm"),
        ]
    else:
        number = str(dice.randint(1, 9)) + _digits(dice, dice.randint(5, 9))
        wanted = [
            Entry(dice.choice(("Member name", "Name")), name, "name"),
            Entry(dice.choice(("Member no.", "Card no.")), number, "number"),
            Entry(dice.choice(("Expires", "Valid until")), _date(dice, form), "expires"),
        ]
        others = [
            Entry("Joined", _date(dice, form)),
            Entry("Branch", dice.choice(_TOWNS)),
            Entry("Locker", _digits(dice, 3)),
        ]
        code = f"M-{number}"
    entries = [*wanted, *dice.sample(others, dice.randint(1, 2))]
    dice.shuffle(entries)
    return DrawnItem(kind, tuple(entries), dice.randrange(2**30), code)


def twin_of(item: DrawnItem, dice: random.Random) -> DrawnItem:
    """Make the item that follows one for the same person: all is the same but for the digits of one field."""
    name = {"ticket": "seat", "label": "tracking", "card": "number"}[item.kind]
    step = dice.randint(1, 8)

    def changed(text: str) -> str:
        last = max(index for index, char in enumerate(text) if char.isdigit())
        return text[:last] + str((int(text[last]) + step - 1) % 9 + 1) + text[last + 1 :]

    entries = tuple(
        replace(entry, printed=changed(entry.printed), text=entry.text and changed(entry.text))
        if entry.name == name
        else entry
        for entry in item.entries
    )
    return replace(item, entries=entries, code=item.code and changed(item.code))


@cache
def _font(family: str, size_px: int, bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(_FONTS / f"{family}{'-Bold' * bold}.ttf"), size_px)


def draw_item(item: DrawnItem) -> np.ndarray:
    """Draw an item flat, as a BGR picture in which the values are 28 px type."""
    dice = random.Random(item.look)
    layout, family, is_above = dice.choice(LAYOUTS), dice.choice(_FAMILIES), item.layout in ("stacked", "grid")
    value_font = _font(family, 28, dice.random() < 0.5)
    label_font = _font(family, dice.choice((20, 22, 24) if is_above else (22, 28, 28)), dice.random() < 0.25)
    colon = ":" * (dice.random() < (0.9 if "inline" in layout else 0.35))
    case = str.upper if dice.random() < 0.4 else str
    paper, ink = dice.choice(
        [((250, 250, 248), (20, 20, 20)), ((250, 240, 205), (30, 30, 70)), ((25, 50, 100), (245, 245, 245))]
    )
    image = Image.new("RGB", (1500, 900), paper)
    draw = ImageDraw.Draw(image)
    heading, heading_font = dice.choice(_HEADINGS[item.kind]), _font(family, 34, True)
    draw.text((_MARGIN_PX, 58), heading, ink, heading_font, "ls")
    labels = [case(entry.label) + colon for entry in item.entries]
    columns = {"grid": dice.choice((2, 3)), "two inline": 2, "stacked": 1 + (len(labels) > 4)}.get(layout, 1)
    widest_label = max(map(label_font.getlength, labels))
    pitch, gap = (dice.randint(74, 84) if is_above else dice.randint(42, 52)), dice.randint(40, 80)
    x, right, bottom, indent = float(_MARGIN_PX), _MARGIN_PX + heading_font.getlength(heading), 0, dice.randint(18, 60)
    for column in range(columns):
        end = x
        for row, (label, entry) in enumerate(list(zip(labels, item.entries, strict=True))[column::columns]):
            y = 112 + row * pitch
            draw.text((x, y), label, ink, label_font, "ls")
            after = widest_label + indent if layout == "form" else label_font.getlength(label + " ")
            at = (x, y + 34) if is_above else (x + after, y)
            draw.text(at, entry.printed, ink, value_font, "ls")
            end = max(end, x + label_font.getlength(label), at[0] + value_font.getlength(entry.printed))
            bottom = max(bottom, round(at[1]))
        x, right = end + gap, max(right, end)
    if dice.random() < 0.6:
        draw.line((_MARGIN_PX, 74, right, 74), ink, 2)
    if item.code:
        modules = draw_barcode(item.code, "QRCode", 5)
        image.paste(Image.fromarray(modules), (round(right) + 24, 84))
        right, bottom = right + 24 + len(modules), max(bottom, 70 + len(modules))
    elif dice.random() < 0.6:
        bar = _MARGIN_PX
        while bar < 0.7 * right:
            draw.rectangle((bar, bottom + 22, bar + (width := dice.randint(1, 6)), bottom + 62), ink)
            bar += width + dice.randint(4, 9)
        bottom += 54
    return np.array(image.crop((0, 0, round(right) + _MARGIN_PX, bottom + _MARGIN_PX)))[:, :, ::-1].copy()


def draw_barcode(text: str, kind: str, scale: int = 4) -> np.ndarray:
    """Draw a bar code whose `kind` is one of zxing-cpp's formats, with modules of about `scale` pixels."""
    form = getattr(zxingcpp.BarcodeFormat, kind)
    if not hasattr(zxingcpp, "create_barcode"):  # before 2.3
        return np.array(zxingcpp.write_barcode(form, text, (40 if kind == "QRCode" else 80) * scale, 40 * scale))
    return np.array(zxingcpp.create_barcode(text, form).to_image(scale))
