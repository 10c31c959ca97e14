import json
import random
import string

import numpy as np
import pytest
from stdnum import iban, iso6346

from edge_ocr.common.results import Line, Page, Word
from edge_ocr.common.scores import Scores
from edge_ocr.export.plain import json_chunks, text_chunks
from edge_ocr.export.sheet import Sheet
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.presets import PRESETS
from edge_ocr.recognize.alphabet import CLASSES
from edge_ocr.settings import reader as settings
from tests.support.doubting import scores_of

# The specimens of ICAO Doc 9303.
PASSPORT = "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<", "L898902C36UTO7408122F1204159ZE184226B<<<<<10"
CARD = "I<UTOD231458907<<<<<<<<<<<<<<<", "7408122F1204159UTO<<<<<<<<<<<6", "ERIKSSON<<ANNA<MARIA<<<<<<<<<<"
LARGE_CARD = "I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<", "D231458907UTO7408122F1204159<<<<<<<6"
VISA = "V<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<", "L8988901C4XXX4009078F96121096ZE184226B123455"


def read(preset, *parts, **options):
    return Decoder(preset=preset, **options).decode(scores_of(*parts))


def page_of(*texts):
    decoder = Decoder(preset="mrz")
    readings = [reading for reading in decoder.decode_all(map(scores_of, texts)) if reading.spans]
    lines = [Line(r.text, 1, (), (Word(r.text, 1, ()),), valid=r.valid, reason=r.refusal) for r in readings]
    return decoder.check_page(Page(tuple(lines)))


def test_every_name_in_the_settings_has_a_preset():
    assert {*PRESETS, "dial"} == set(settings.PRESETS)  # a needle is no text, so the lexicon has no part in it


@pytest.mark.parametrize(
    ("preset", "printed", "expected", "valid"),
    [
        ("number", "Temp -4.2 °C", "-4.2", None),
        ("number", "- 18", "-18", None),
        ("number", "10 - 20", "10 20", None),
        ("number", "12 -3", "12 -3", None),
        ("number", "Total -$1,234.50", "-1,234.50", None),
        ("number", "1 234,5kg", "1234,5", None),
        ("number", "58. 30", "58.30", None),
        ("number", "Rs.750", "750", None),
        ("number", ".5", ".5", None),
        ("number", "450 12:30", "450", None),
        ("number", "120/80", "120 80", None),
        ("number", "CO2 415ppm", "415", None),
        ("number", "418.6m3", "418.6", None),
        ("number", "1O0", "100", None),
        ("number", "5OZ", "5", None),
        ("number", "O", "0", None),
        ("counter", "0 0 1 2 3 , 4 5 m3", "00123,45", None),
        ("counter", "kWh 0|12 34", "01234", None),
        ("clock", "Departs 7:05 pm today", "7:05 PM", True),
        ("clock", "23 : 59 : 01", "23:59:01", True),
        ("clock", "12 30", "12:30", True),
        ("clock", "57.3", "57.3", True),
        ("clock", "9.0", "9.0", True),
        ("clock", "45:00", "45:00", True),
        ("clock", "09:00-17:30", "09:00 17:30", True),
        ("date", "EXP 29.02.2024 L12", "29.02.2024", True),
        ("date", "2021. 03. 15", "2021.03.15", True),
        ("date", "Due 12/31/25.", "12/31/25", True),
        ("date", "Use by 27 DEC", "27 DEC", True),
        ("date", "on March 3rd, 2025 at noon", "March 3rd, 2025", True),
        ("date", "le 14 juillet 2O24", "14 juillet 2024", True),
        ("date", "BB 04OCT25", "04OCT25", True),
        ("date", "20250131", "20250131", True),
        ("date", "valid thru 08/27", "08/27", True),
        ("plate", "M-AB 1234", "MAB1234", None),
        ("plate", "Plate: AB12 CDE", "AB12CDE", None),
        ("plate", "TEXAS 7XK 204", "7XK204", None),
        ("plate", "GOBLU", "GOBLU", None),
        ("vin", "VIN:1HGCM82633A004352", "1HGCM82633A004352", True),
        ("vin", "VIN1HGCM82633A004352 made 2003", "1HGCM82633A004352", True),
        ("vin", "*IHG CM826 33AOO4352*", "1HGCM82633A004352", True),
        ("vin", "WVWZZZ1JZXW000001", "WVWZZZ1JZXW000001", None),
        ("container", "No. CSQU 305438 [3] 22G1", "CSQU3054383", True),
        ("iban", "IBAN: DE89 3704 0044 0532 0130 00 BIC COBADEFFXXX", "DE89370400440532013000", True),
        ("iban", "pay to GB82 WEST 1234 5698 7654 32.", "GB82WEST12345698765432", True),
        ("iban", "nl91abna0417164300", "NL91ABNA0417164300", True),
        ("iban", "N093 86O1 1117 947", "NO9386011117947", True),
        ("mrz", "L898902C36UT074O8122F1204159ZE184226B <<<<<10", PASSPORT[1], True),
        ("mrz", "Page 2 " + PASSPORT[1], PASSPORT[1], True),
        ("mrz", "P<UTOERIKSS0N<<ANNA<MARIA<<<<<K<<«<<<<<KK<<", PASSPORT[0], None),
        ("mrz", "7408122F1204159UTO<<<<<<<<<6", CARD[1], True),
        ("mrz", "P<UTONOVAK<<K" + "<" * 31, "P<UTONOVAK<<K" + "<" * 31, None),
    ],
)
def test_the_code_is_taken_from_its_line(preset, printed, expected, valid):
    reading = read(preset, printed)
    assert (reading.text, reading.valid, reading.refusal) == (expected, valid, "")
    assert reading.confidence > 0.8


@pytest.mark.parametrize(
    ("preset", "printed"),
    [
        ("number", "Oil level low"),
        ("number", "12K45"),
        ("number", "F28"),
        ("number", "F.75"),
        ("number", "12/24/26"),
        ("counter", "E-04"),
        ("clock", "Weight 57.3"),
        ("counter", "Total"),
        ("clock", "Room 1230"),
        ("date", "12 markers 2024"),
        ("plate", "FLORIDA"),
        ("plate", "no parking"),
        ("vin", "THE BEST WHEELS 1234"),
        ("container", "CSQU 30543"),
        ("iban", "AB12 HELLO THERE WORLD"),
        ("mrz", "REPUBLIC OF UTOPIA PASSPORT OFFICE NORTH"),
    ],
)
def test_other_text_is_refused(preset, printed):
    reading = read(preset, printed)
    assert not reading.spans
    assert reading.refusal.startswith(f"{printed!r} is not ")


@pytest.mark.parametrize(
    ("preset", "printed", "reason"),
    [
        ("clock", "12:61", "no such time"),
        ("clock", "75.3", "no such time"),
        ("date", "30.02.2024", "no such date"),
        ("date", "31 APR 2025", "no such date"),
        ("vin", "1HGCM82633A004353", "check digit"),
        ("container", "CSQU3054384", "check digit"),
        ("iban", "DE89370400440532013001", "check digits"),
        ("iban", "DE8937040044053201300", "length"),
        ("mrz", PASSPORT[1].replace("740812", "740813"), "date of birth"),
        ("mrz", PASSPORT[1].replace("ZE", "ZF"), "whole line"),
    ],
)
def test_a_code_that_fails_is_kept_as_read_and_marked(preset, printed, reason):
    reading = read(preset, printed)
    assert (reading.text, reading.valid) == (printed, False)
    assert reason in reading.refusal


@pytest.mark.parametrize(
    ("preset", "start", "wrong", "right", "end"),
    [
        ("clock", "12:", "8", "3", "0"),
        ("date", "2024-02-", "3", "2", "0"),
        ("vin", "1HGCM8263", "8", "3", "A004352"),
        ("container", "CSQU30", "6", "5", "4383"),
        ("iban", "DE89 3704 0044 05", "8", "3", "2 0130 00"),
        ("mrz", "L8989", "O", "0", PASSPORT[1][6:]),
    ],
)
def test_a_check_chooses_among_likely_readings_only(preset, start, wrong, right, end):
    likely = read(preset, start, {wrong: 0.7, right: 0.3}, end)
    assert (likely.text, likely.valid) == ((start + right + end).replace(" ", ""), True)
    assert likely.confidence > 0.8
    remote = read(preset, start, {wrong: 0.975, right: 0.025}, end)
    assert (remote.text, remote.valid) == ((start + wrong + end).replace(" ", ""), False)


def test_no_clearly_printed_code_is_ever_changed():
    dice, verdicts = random.Random(1), set()
    for _ in range(60):
        digits = "".join(dice.choices(string.digits, k=18))
        number = "MSKU" + digits[:7]
        account = f"DE{dice.choice([iban.calc_check_digits('DE00' + digits), '42'])}{digits}"
        for preset, code, library in (("container", number, iso6346), ("iban", account, iban)):
            reading = read(preset, code)
            assert (reading.text, reading.valid) == (code, library.is_valid(code))
            verdicts.add((preset, reading.valid))
    assert len(verdicts) == 4


def test_two_valid_readings_share_the_confidence():
    reading = read(
        "container", "CSQU30543", {"8": 0.55, "7": 0.45}, {"3": 0.55, iso6346.calc_check_digit("CSQU305437"): 0.45}
    )
    assert reading.valid
    assert reading.confidence < 0.7


def test_the_form_constrains_a_doubted_character():
    assert read("number", "1", {"B": 0.8, "8": 0.2}, "5").text == "185"
    assert read("number", "12", {"S": 0.6, "5": 0.4}).text == "125"
    assert read("clock", "at 12", {"": 0.8, ":": 0.2}, "30").text == "12:30"


def test_a_pattern_and_the_users_words_narrow_a_preset(tmp_path):
    assert read("plate", "BR ABC-1234", pattern=r"[A-Z]{3}\d{4}").text == "ABC1234"
    assert read("plate", "OKP 725O", pattern=r"[A-Z]{3}\d{4}").text == "OKP7250"
    assert read("number", "Lane 2 weighs 45.5", pattern=r"\d+\.\d").text == "45.5"
    assert "pattern" in read("counter", "123", pattern=r"\d{5}").refusal
    (tmp_path / "staff").write_text("AB12CDE\n")
    parts = "AB12 CD", {"F": 0.7, "E": 0.3}
    assert (read("plate", *parts).text, read("plate", *parts, words=[tmp_path / "staff"]).text) == (
        "AB12CDF",
        "AB12CDE",
    )


def test_a_codes_steps_leave_out_the_text_beside_it():
    (span,) = read("container", "No CSQU 3054383 ok").spans
    assert (span.first_step, span.last_step) == (7, 29)


@pytest.mark.parametrize(
    ("lines", "form", "number", "optional"),
    [
        (PASSPORT, "TD3", "L898902C3", "ZE184226B"),
        (CARD, "TD1", "D23145890", ""),
        (LARGE_CARD, "TD2", "D23145890", ""),
        (VISA, "MRV-A", "L8988901C", "6ZE184226B123455"),
    ],
)
def test_a_zone_gives_its_fields(lines, form, number, optional):
    page = page_of("UTOPIA", *lines)
    assert page.text == "\n".join(lines)
    assert all(line.valid is not False for line in page.lines)
    names = "format", "document_number", "optional_data", "surname", "given_names", "issuing_state", "sex", "valid"
    assert [page.mrz[name] for name in names] == [form, number, optional, "ERIKSSON", "ANNA MARIA", "UTO", "F", True]


def test_a_zone_is_checked_and_sized_as_a_whole():
    page = page_of(CARD[0], CARD[1][:-1] + "5", CARD[2] + "<<<<")
    assert [line.valid for line in page.lines] == [True, False, None]
    assert page.lines[2].text == page.lines[2].words[0].text == CARD[2]
    assert page.mrz["valid"] is False
    assert page_of(PASSPORT[1]).mrz is None


def test_a_long_document_number_goes_on_in_the_optional_data():
    page = page_of("I<UTOD23145890<7349<<<<<<<<<<<", "3407127M9507122UTO<<<<<<<<<<<2", CARD[2])
    assert (page.mrz["document_number"], page.mrz["valid"]) == ("D23145890734", True)


def test_the_exports_mark_a_failure_and_give_the_fields():
    sheet = Sheet(name="pass.jpg", number=1, page=page_of(PASSPORT[0], PASSPORT[1][:-1] + "1"))
    record = json.loads(b"".join(json_chunks([sheet])))
    assert "valid" not in record["lines"][0]
    assert (record["lines"][1]["valid"], record["mrz"]["birth_date"]) == (False, "740812")
    reason = record["lines"][1]["reason"]
    assert b"".join(text_chunks([sheet])).decode().splitlines()[1] == f"{PASSPORT[1][:-1]}1\tINVALID: {reason}"


@pytest.mark.parametrize("preset", PRESETS)
def test_any_damage_to_a_code_gives_a_sound_reading(preset):
    decoder, dice, found = Decoder(preset=preset), random.Random(preset), 0
    texts = [
        *PASSPORT,
        *CARD,
        "-1 234.5 kg",
        "12:30 PM",
        "3 Mar 2024",
        "1HGCM82633A004352",
        "CSQU 305438 3",
        "NO93 8601 1117 947",
    ]
    for text in texts * 4:
        others = [dice.choice(["", "", *"0O1IK<.,:- a7"]) for _ in text]
        parts = [
            {c: dice.random(), o: dice.random()} if dice.random() < 0.15 else c
            for c, o in zip(text, others, strict=True)
        ]
        scores = scores_of(*parts)
        reading = decoder.decode(scores)
        found += bool(reading.spans)
        assert bool(reading.refusal) == (not reading.spans or reading.valid is False)
        for span in reading.spans:
            assert span.text.split() == [span.text]
            assert 0 <= span.confidence <= 1
            assert 0 <= span.first_step <= span.last_step < len(scores.along_px)
    assert found
    for rows in (np.zeros((0, len(CLASSES))), np.full((9, len(CLASSES)), 1 / len(CLASSES))):
        assert decoder.decode(Scores(rows.astype(np.float32), CLASSES, np.arange(len(rows)))).confidence < 0.1


@pytest.mark.parametrize(("digit", "valid"), [("3", True), ("1", True), ("4", False)])
def test_a_long_document_number_is_checked_with_or_without_its_filler(digit, valid):
    assert read("mrz", f"IDBEL000590240<601{digit}".ljust(30, "<")).valid is valid
