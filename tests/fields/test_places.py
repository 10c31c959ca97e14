"""Which text is a field's value, on typeset pages whose every word is read right."""

import contextlib
import random
from dataclasses import replace
from decimal import Decimal

import pytest

from edge_ocr import Field, FieldValue, Line, Page, SettingsError
from edge_ocr.fields import FieldFinder
from edge_ocr.fields.suggest import suggest_fields
from edge_ocr.fields.totals import Amount, final_total
from edge_ocr.settings.field import field_table, given_fields, parse_field
from tests.support.typesetting import HEIGHT, VIEWS, Paper, width_of

NAME, SEAT = Field("name"), Field("seat", "Seat", pattern=r"\d{1,2}[A-F]")
DATE, TOTAL = Field("date", "Date", "date"), Field("total", ["Grand total", "Total"], "money")


class Echo:
    """Stands for the careful second reading, and agrees with the first."""

    def read(self, value, field):
        return [FieldValue(value.text, min(token.word.confidence for token in value.tokens), value.polygon)]


def found(page, *fields):
    page = page.page() if isinstance(page, Paper) else page
    return {
        name: one.text for name, one in FieldFinder(fields, ["en"]).find(page, Page(), [], Echo()).sure_values().items()
    }


def rows(*texts):
    """A page with one row for each text, in which | starts another column."""
    paper = Paper()
    for index, text in enumerate(texts):
        for column, cell in enumerate(text.split("|")):
            paper.write(60 + 330 * column, 100 + 36 * index, cell)
    return paper


LAYOUTS = {
    "inline": ["Name: Anna Berg", "Gate: 7C", "Seat: 12A", "Issued: 01.02.2026", "Date: 03.04.2026"],
    "no colons": ["Name Anna Berg", "Gate 7C", "Seat 12A", "Date 03.04.2026"],
    "one row": ["Name: Anna Berg Seat: 12A", "Gate 7C Date 03.04.2026"],
    "glued": ["Name:Anna Berg", "Seat#12A", "Date:03.04.2026"],
    "form": ["Name|Anna Berg", "Flight|LH 400", "Seat|12A", "Date|03.04.2026"],
    "colons in a column": ["Name|: Anna Berg", "Seat|: 12A", "Date|: 03.04.2026"],
    "stacked": ["Gate", "7C", "Seat", "12A", "Name", "Anna Berg", "Date", "03.04.2026"],
    "columns": ["NAME|GATE|SEAT", "Anna Berg|7C|12A", "ISSUED|DATE", "01.02.2026|03.04.2026"],
    "translated": ["Name / Nom|Siège / Seat", "Anna Berg|12A", "Date / Fecha", "03.04.2026"],
    "more words": ["Name of guest: Anna Berg", "Seat no. 12A", "Date of travel 03.04.2026"],
    "misread": ["Nane: Anna Berg", "5eat: 12A", "Da1e: 03.04.2026"],
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_value_is_found_by_its_label(layout, view):
    page = rows(*LAYOUTS[layout]).page(view)
    assert found(page, NAME, SEAT, DATE) == {"name": "Anna Berg", "seat": "12A", "date": "03.04.2026"}


@pytest.mark.parametrize(
    ("field", "texts"),
    [
        (DATE, ["Gate 03.04.2026"]),
        (DATE, ["Due date: 03.04.2026"]),
        (DATE, ["Date: 03.04.2026", "Date: 05.04.2026"]),
        (DATE, ["Date 03.04.2026 - 05.04.2026"]),
        (Field("day", preset="date"), ["Issued 01.02.2026", "Valid 03.04.2026"]),
        (Field("day", preset="date"), ["Nails", "Box 10/12", "Glue", "Tape", "Thank you"]),
        (Field("day", preset="date"), ["Nails", "Ref 1-01-4-18-011129", "Glue", "Tape", "Thank you"]),
        (SEAT, ["Seat|Gate: 7C"]),
        (SEAT, ["Seat 123A"]),
        (NAME, ["Name:", "Seat: 12A"]),
        (NAME, ["Name", "Flight|LH 400"]),
        (Field("total"), ["TOTAL DUE", "£18.40"]),
        (NAME, ["Company name: Acme"]),
        (TOTAL, ["Sub total|7.70"]),
        (TOTAL, ["Total:", "Thanks", "Total tax|1.20"]),
        (TOTAL, ["Total|7.70", "Grand total:"]),
        (TOTAL, ["Total items|3", "Tea|1.20"]),
        (TOTAL, ["Item|Total", "Tea|1.20", "Cake|2.50"]),
        (TOTAL, ["Total food|30.24", "Total due:|5138"]),
    ],
    ids=lambda value: " / ".join(value) if isinstance(value, list) else "",
)
def test_a_value_that_would_be_a_guess_is_missing(field, texts):
    assert found(rows(*texts), field) == {}


def test_a_doubtful_value_is_missing_and_no_other_label_stands_in():
    page = rows("Total|7.70", "Grand total|8.40").page()
    doubted = [replace(line, words=tuple(replace(w, confidence=0.55) for w in line.words)) for line in page.lines]
    lines = [new if old.text == "8.40" else old for old, new in zip(page.lines, doubted, strict=True)]
    assert found(page, TOTAL) == {"total": "8.40"}
    assert found(replace(page, lines=tuple(lines)), TOTAL) == {}


def test_with_no_label_the_one_value_of_a_kind_is_taken():
    page = rows("Shop 12", "3 Apr 2026 10:15", "Ref AB-1234,", "Printed 03.04.2026", "Call 555 0100")
    fields = Field("day", preset="date"), Field("ref", pattern=r"[A-Z]{2}-\d{4}"), Field("at", preset="clock")
    result = found(page, *fields)
    assert result.pop("day") in ("3 Apr 2026", "03.04.2026") and result == {"ref": "AB-1234", "at": "10:15"}
    assert found(rows("Date 03.04.2026", "Until 05.05.2026"), Field("date", preset="date")) == {"date": "03.04.2026"}


def test_a_name_comes_whole_however_its_spaces_were_read():
    assert found(rows("Name: Farid O' Brien"), NAME) == {"name": "Farid O'Brien"}
    assert found(rows("Name: FARID O ' BRIEN"), NAME) == {"name": "FARID O'BRIEN"}
    split = (
        Paper()
        .write(60, 100, "Name:")
        .write(200, 100, "NOOR")
        .write(200 + width_of("NOOR") + 0.85 * HEIGHT, 100, "MOREAU")
    )
    assert found(split, NAME) == {"name": "NOOR MOREAU"}


def test_the_next_label_of_a_form_is_no_value_though_it_measures_smaller():
    paper = rows("NAME|NOOR MOREAU", "|0029784", "SEAT|12A").write(60, 136, "ORDER", scale=0.8)
    assert found(paper, NAME, SEAT) == {"name": "NOOR MOREAU", "seat": "12A"}


def test_the_rest_of_a_longer_label_is_no_value():
    assert found(rows("Total due", "£18.40", "Class Economy"), Field("total"), Field("class")) == {
        "total": "£18.40",
        "class": "Economy",
    }


def test_a_longer_label_keeps_its_value_from_a_shorter_one():
    fields = Field("tax", "Total tax", "money"), Field("total", "Total", "money")
    assert found(rows("Total due|9.00", "Total tax|1.50"), *fields) == {"tax": "1.50", "total": "9.00"}


@pytest.mark.parametrize(
    ("bill", "expected"),
    [
        ("T40.00 2.40 T42.40", "42.40"),
        ("T140.00 T8.40 T148.40 T8.40", "148.40"),
        ("T98.37 -0.02 T98.35", "98.35"),
        ("E98.37 T98.35", "98.35"),
        ("T100.00 -10.00 T90.00", "90.00"),
        ("T100.00 10.00 T90.00 90.00", "90.00"),
        ("T42.40 42.40 2.40 T40.00", "42.40"),
        ("T42.40 2.40 T40.00", None),
        ("T43.40 T50.00 6.60", "43.40"),
        ("E43.40 T61.20", "43.40"),
        ("E43.40 E61.20", None),
    ],
)
def test_the_final_total_follows_the_arithmetic(bill, expected):
    """T is an amount whose label has more words than "Total", and E one with exactly that label."""
    amounts = [Amount(Decimal(one.lstrip("TE")), one[0] in "TE", one[0] == "E") for one in bill.split()]
    index = final_total(amounts)
    assert (None if index is None else str(amounts[index].value)) == expected


def test_any_page_gives_values_that_are_on_it_or_none():
    dice = random.Random(5)
    words = "Name Name: Seat Date Total total: : . / ( ) # no. 12A 4.20 -1 $ 03.04.2026 Anna of é 7 % - _ … <<".split()
    fields = [
        NAME,
        SEAT,
        DATE,
        TOTAL,
        Field("n", preset="number"),
        Field("p", "no", pattern=".*"),
        Field("i", "of", "plate"),
    ]
    count = 0
    for _ in range(150):
        cells = [
            "|".join(" ".join(dice.choices(words, k=dice.randint(1, 3))) for _ in range(dice.randint(1, 3)))
            for _ in range(4)
        ]
        page = rows(*cells).page(dice.choice(list(VIEWS)))
        values = found(page, *fields)
        assert all(word in page.text for text in values.values() for word in text.split()), cells
        count += len(values)
        list(suggest_fields(page, page.lines[0].polygon[0], ["en"]))
    assert count > 50


@pytest.mark.parametrize(
    ("texts", "tapped", "expected"),
    [
        (["Ship to:|Anna Berg", "Total|$4.20"], "Ship to:", Field("ship_to", "Ship to")),
        (["Ship to:|Anna Berg", "Total|$4.20"], "Anna Berg", Field("ship_to", "Ship to")),
        (["Ship to:|Anna Berg", "Total|$4.20"], "$4.20", Field("total", "Total", "money")),
        (["ORDER|DATE", "48213|03.04.2026"], "48213", Field("order", "ORDER", pattern=r"\d+")),
        (["ORDER|DATE", "48213|03.04.2026"], "DATE", Field("date", "DATE", "date")),
        (["Weight 2.45 kg"], "Weight 2.45 kg", Field("weight", "Weight")),
        (["AB-1234"], "AB-1234", Field("code", pattern=r"[A-Z]{2}\-\d{4}")),
    ],
)
def test_a_tap_on_a_label_or_its_value_suggests_the_field(texts, tapped, expected):
    page = rows(*texts).page()
    x, y, width, height = next(line.box for line in page.lines if line.text == tapped)
    assert next(suggest_fields(page, (x + width / 2, y + height / 2), ["en"])) == expected
    assert not list(suggest_fields(page, (900, 700), ["en"]))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("Ship to", Field("Ship to")),
        ("total=money", Field("total", preset="money")),
        (
            r"order:pattern=\d{3,6},label=Order|No, optional",
            Field("order", ["Order", "No"], None, r"\d{3,6}", False, False),
        ),
        ("id:barcode=qr code,required=no", Field("id", barcode="QRCode", required=False)),
    ],
)
def test_a_field_is_typed_on_the_command_line(typed, expected):
    assert parse_field(typed) == expected == Field(**field_table(expected))


def test_any_typed_field_is_taken_or_refused_in_one_line():
    dice, parts, taken = (
        random.Random(1),
        "a : = , | label preset pattern barcode money mrz dial ( \0 optional".split(),
        0,
    )
    for _ in range(2000):
        with contextlib.suppress(SettingsError):
            taken += len(given_fields(["".join(dice.choices(parts, k=dice.randint(1, 7)))]))
    assert 100 < taken < 1900
    with pytest.raises(SettingsError, match="two fields are named 'surname'"):
        given_fields(["passport:mrz", "surname"])


def code_at(text, x, y):
    return Line(text, 1.0, ((x, y), (x + 80, y), (x + 80, y + 80), (x, y + 80)), symbology="QRCode")


def test_of_several_bar_codes_a_label_picks_the_nearest():
    codes = [code_at("out", 60, 130), code_at("back", 390, 130)]
    fields = [Field(label, label, barcode=True) for label in ("Outward", "Return", "Seat")]
    values = FieldFinder(fields, ["en"]).find(rows("Outward|Return").page(), Page(), codes, Echo()).sure_values()
    assert {name: value.text for name, value in values.items()} == {"Outward": "out", "Return": "back"}


def test_a_tap_on_a_bar_code_suggests_its_kind_and_then_any():
    suggested = suggest_fields(Page((code_at("T-1", 60, 130),), 400, 400), (100, 170), ["en"])
    assert [field.barcode for field in suggested] == ["QRCode", True]


def test_a_pattern_narrows_a_preset():
    page = rows("Sent 01.02.2025", "Due 03.04.2026")
    assert found(page, Field("day", preset="date", pattern=r".*2026")) == {"day": "03.04.2026"}


def test_a_value_ends_before_a_label_that_is_no_field():
    assert found(rows("Name: Anna Berg  Room number: 12"), NAME) == {"name": "Anna Berg"}
