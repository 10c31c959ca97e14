import random

import numpy as np
import pytest

from edge_ocr.common.errors import SettingsError
from edge_ocr.common.scores import Scores
from edge_ocr.lexicon import Decoder
from edge_ocr.recognize.alphabet import CLASSES
from tests.support.doubting import scores_by_step, scores_of


def read(*parts, **options):
    return Decoder(**options).decode(scores_of(*parts))


def test_clear_words_keep_their_text_and_steps():
    reading = read(" Hello  wrold ")
    assert [(s.text, s.first_step, s.last_step) for s in reading.spans] == [("Hello", 3, 11), ("wrold", 17, 25)]
    assert reading.confidence > 0.99


@pytest.mark.parametrize("parts", [(), (" ",)])
def test_an_empty_line_is_no_refusal(parts):
    assert read(*parts, pattern=r"\d+") == read(*parts) == Decoder().decode(scores_by_step([]))
    assert not read(*parts).spans


def test_wavering_over_where_a_letter_ends_is_no_doubt():
    steps = [{"a": 1}, {"a": 0.5, "": 0.3, "t": 0.2}, {"t": 1}, {"t": 0.45, "": 0.55}, {"": 1}]
    reading = Decoder().decode(scores_by_step(steps))
    assert reading.text == "at"
    assert reading.confidence > 0.99


def test_the_blank_between_equal_digits_is_a_doubt():
    reading = Decoder().decode(scores_by_step([{"1": 1}, {"1": 0.4, "": 0.6}, {"1": 1}]))
    assert (reading.text, reading.confidence) == ("11", pytest.approx(0.6, abs=0.08))


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (["th", {"c": 0.7, "e": 0.3}, " end"], "the end"),
        (["(Rece", {"l": 0.8, "i": 0.2}, "pt),"], "(Receipt),"),
        (["T", {"0": 0.7, "O": 0.3}, "TAL"], "TOTAL"),
        (["TOT", {"4": 0.6, "A": 0.4}, "L"], "TOTAL"),
        (["1", {"O": 0.6, "0": 0.4}, ".50"], "10.50"),
        ([{".": 0.85, "": 0.15}, "12.5"], "12.5"),
        (["1", {".": 0.8, ",": 0.2}, "234.56"], "1,234.56"),
        (["ANNA ", {"0": 0.96, "O": 0.04}, "'NEILL"], "ANNA O'NEILL"),
        (["ANNA 0", {" ": 0.55, "": 0.45}, "'NEILL"], "ANNA O'NEILL"),
        (["hou", {"S": 0.7, "s": 0.3}, "e"], "house"),
        (["ba", {"I": 0.7, "l": 0.3}, "ance"], "balance"),
        (["NA", {"5": 0.6, "S": 0.4}, "A"], "NASA"),
        (["morn", {"": 0.7, "i": 0.3}, "ng"], "morning"),
        (["win", {".": 0.6, "": 0.4}, "dow"], "window"),
        (["with", {"": 0.7, " ": 0.3}, "their"], "with their"),
        (["infor", {" ": 0.7, "": 0.3}, "mation"], "information"),
        (["gover", {"x": 0.4, "z": 0.3, "q": 0.3}, "ment"], "government"),  # a letter that was never offered
        (["infor", {"m": 0.4, "x": 0.3, "z": 0.3}, "tion"], "information"),  # two letters cut as one
        (["ac", {"C": 0.9, "c": 0.1}, "OUnt"], "account"),  # sizes that the reader was sure of
        (["5", {"O": 0.8, "0": 0.2}, {"O": 0.8, "0": 0.2}, "MG"], "500MG"),
        (["R", *[{"O": 0.6, "0": 0.4}] * 6, "17"], "R00000017"),
        (["04", {"0": 0.6, "O": 0.4}, "CT"], "04OCT"),
        (["Descr", {" ": 0.9, "": 0.1}, "iption"], "Description"),
        (["58.", {" ": 0.7, "": 0.3}, "30"], "58.30"),
        (["1", {".": 0.6, ",": 0.4}, "333.10"], "1,333.10"),
        (["one—", {"-": 0.6, "": 0.4}, "two"], "one—two"),
        (["one—", {" ": 0.6, "": 0.4}, "two"], "one—two"),
        (["difere", {"n": 0.9, "u": 0.1}, "t"], "different"),
        (["gov", {"e": 0.9, "o": 0.1}, "mment"], "government"),
        (["we had ", {"S": 0.6, "s": 0.4}, "ome of it"], "we had some of it"),
        (["Why ", {"l": 0.92, "I": 0.08}, " Left"], "Why I Left"),
        (["bakery", {"": 0.6, ".": 0.4}, "com"], "bakery.com"),
        (["Green", {" ": 0.2, "": 0.8}, "Garden", {" ": 0.2, "": 0.8}, "Tools.org"], "GreenGardenTools.org"),
        (["GOVER", {"X": 0.4, "Z": 0.3, "Q": 0.3}, "MENT"], "GOVERNMENT"),
    ],
)
def test_doubts_are_corrected(parts, expected):
    assert read(*parts).text == expected


def test_a_lone_capital_in_russian_prose_gives_way_to_its_small_form():
    assert read("Заказ готов ", {"К": 0.78, "к": 0.22}, " выдаче", languages=("ru",)).text == "Заказ готов к выдаче"


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (["Jonhson"], "Jonhson"),
        (["Sm", {"y": 0.97, "i": 0.03}, "th"], "Smyth"),
        (["withtheir"], "withtheir"),
        (["McCoy iPhone PowerPoint kWh"], "McCoy iPhone PowerPoint kWh"),
        (["Word", {"": 0.93, " ": 0.07}, "Perfect"], "WordPerfect"),
        (["CARBI", {"": 0.93, " ": 0.07}, "DOPA"], "CARBIDOPA"),
        (["Milk 2 l fresh"], "Milk 2 l fresh"),
        (["5OO"], "5OO"),
        ([{"0": 0.8, "O": 0.2}, "'s and 1's"], "0's and 1's"),
        ([{".": 0.85, "": 0.15}, "125"], ".125"),
        (["$1", {"8": 0.51, "0": 0.49}, ".00"], "$18.00"),
        (["12", {".": 0.55, "": 0.45}, "50"], "12.50"),
        (["12.5", {"7": 0.55, "": 0.45}], "12.57"),
        (["X7-C", {"4": 0.8, "A": 0.2}, "T9"], "X7-C4T9"),
        (["B4-TH", {"F": 0.55, "E": 0.45}, "9"], "B4-THF9"),
    ],
)
def test_prices_codes_and_clear_names_stay(parts, expected):
    assert read(*parts).text == expected


def test_confidence_follows_the_evidence():
    assert read("1", {"8": 0.6, "3": 0.4}).confidence == pytest.approx(0.6, abs=0.08)
    assert read("balan", {"c": 0.6, "e": 0.4}, "e").confidence > 0.9
    assert read("h", {"a": 0.5, "o": 0.5}, "t").confidence < 0.8


def test_split_words_get_their_own_steps():
    first, second = read("with", {"": 0.7, " ": 0.3}, "their").spans
    assert (first.first_step, first.last_step, second.first_step, second.last_step) == (1, 7, 11, 19)


@pytest.mark.parametrize(
    ("text", "languages"),
    [
        ("Москва и море", ("ru", "en")),
        ("сахар", ("en", "ru")),
        ("copy", ("ru", "en")),
        ("он с нами, а вы", ("en", "ru")),
        ("a cat or a dog", ("ru", "en")),
        ("PDF-файл в XX веке", ("ru", "en")),
        ("ООО «ТОРГ»", ("ru",)),
    ],
)
def test_shared_letters_take_their_words_script(text, languages):
    assert read(text, languages=languages).text == text


def test_russian_is_corrected():
    assert read("дого", {"б": 0.7, "в": 0.3}, "ора", languages=("ru",)).text == "договора"
    assert read({"3": 0.7, "З": 0.3}, "аказ 2", {"З": 0.6, "3": 0.4}, languages=("ru",)).text == "Заказ 23"
    assert read("отвеТсТвен", {"Н": 0.7, "н": 0.3}, "Ость", languages=("ru",)).text == "ответственность"
    assert read("Кузuнцев, 2018r.", languages=("ru",)).text == "Кузинцев, 2018г."
    assert read("пpuвeт", languages=("ru",)).text == "привет"


def test_cyrillic_folds_into_its_rival_without_russian():
    reading = read("1", {"З": 0.9, "3": 0.09, "": 0.01})
    assert reading.text == "13"
    assert reading.confidence > 0.9
    assert read("1", {"Ж": 1.0, "X": 1e-5}).confidence < 0.1


def test_accents_need_more_evidence_in_english():
    parts = "r", {"é": 0.7, "e": 0.3}, "serve"
    assert (read(*parts).text, read(*parts, languages=("fr",)).text, read("café").text) == (
        "reserve",
        "réserve",
        "café",
    )


def test_each_language_expects_its_own_accents():
    parts = "L", {"å": 0.7, "ä": 0.3}, "ng"
    assert (read(*parts, languages=("de", "fr")).text, read(*parts, languages=("sv",)).text) == ("Läng", "Lång")


def test_another_alphabet_is_read_as_it_is():
    classes = ("", *map(chr, range(0x4E00, 0x6000)), *"Жукé", "𠮷", "\u3000")
    decoder = Decoder()
    scores = scores_of("中", {"亰": 0.3, "京": 0.7}, "𠮷\u3000Жук\u3000é", classes=classes)
    assert decoder.decode(scores).text == "中京𠮷 Жук é"
    assert decoder.decode(scores_of("and back")).text == "and back"


def test_a_users_words_and_codes_are_preferred(tmp_path):
    (tmp_path / "words.txt").write_text("Zorblax\nQX-4471\n")
    parts = "Zorb", {"i": 0.8, "l": 0.2}, "ax, QX-44", {"1": 0.7, "7": 0.3}, "1 QX-4411"
    assert read(*parts, words=[tmp_path / "words.txt"]).text == "Zorblax, QX-4471 QX-4411"
    assert read(*parts).text.endswith("QX-4411 QX-4411")


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (["1", {"B": 0.8, "8": 0.15, "": 0.05}, "5"], "185"),
        (["1O0"], "100"),
        (["Total $12.50"], "12.50"),
        (["12.5kg"], "12.5"),
    ],
)
def test_a_charset_binds_inside_decoding(parts, expected):
    reading = read(*parts, charset="0123456789.")
    assert reading.text == expected
    assert reading.confidence > 0.8


def test_a_charset_invents_nothing():
    assert "permitted" in read("Hello world", charset="0123456789").refusal
    assert read("12K45", charset="0123456789").confidence < 0.5
    assert read("СОРТ", charset="АВЕКМНОРСТ").text == "СОРТ"


@pytest.mark.parametrize("charset", ["", " "])
def test_a_bad_charset_is_refused(charset):
    with pytest.raises(SettingsError, match="charset"):
        Decoder(charset=charset)


@pytest.mark.parametrize(
    ("parts", "pattern", "expected"),
    [
        (["A", {"8": 0.9, "B": 0.1}, "-1", {"Z": 0.7, "2": 0.3}], r"[A-Z]{2}-\d\d", "AB-12"),
        (["12", {"": 0.8, ".": 0.2}, "50"], r"\d+\.\d\d", "12.50"),
        ([{"1": 0.8, "": 0.2}, "2345"], r"\d{4}", "2345"),
        (["1OO"], r"\d+", "100"),
        (["1 25"], r"\d{3}", "125"),
        (["No ", {"S": 0.6, "5": 0.4}], r"No \d", "No 5"),
        (["А123ВЖ"], r"[А-Я]\d{3}[А-Я]{2}", "А123ВЖ"),
    ],
)
def test_a_pattern_binds_inside_decoding(parts, pattern, expected):
    reading = read(*parts, pattern=pattern)
    assert reading.text == expected
    assert reading.confidence > 0.8


@pytest.mark.parametrize("parts", [["Hello"], ["123"], ["12345"], ["12", {"K": 0.998, "8": 0.002}, "4"]])
def test_a_line_is_refused_rather_than_forced(parts):
    reading = read(*parts, pattern=r"\d{4}")
    assert not reading.spans
    assert "does not match" in reading.refusal


def test_a_pattern_removes_doubt_only_where_it_removes_the_rival():
    assert read("1", {"5": 0.6, "S": 0.4}, pattern=r"\d+").confidence > 0.9
    assert read("1", {"5": 0.6, "6": 0.4}, pattern=r"\d+").confidence < 0.7


@pytest.mark.parametrize(
    "options", [{}, {"languages": ("ru", "en")}, {"charset": "01aб."}, {"pattern": r"[0-9a-z ]{2,9}"}]
)
def test_any_scores_give_a_sound_reading(options):
    decoder, dice = Decoder(**options), random.Random(5)
    favourites = [0, 0, 0, 0, 1, *(label for label, name in enumerate(CLASSES) if name and name[0] in "01aelб.O")]
    for _ in range(150):
        rows = np.full((dice.randint(1, 40), len(CLASSES)), dice.choice((0, 1e-9, 1e-3)), np.float32)
        for row in rows:
            row[dice.choices(favourites, k=dice.choice((1, 1, 2, 4)))] += dice.random() + 0.01
        rows /= rows.sum(axis=1, keepdims=True)
        rows.setflags(write=False)
        reading = decoder.decode(Scores(rows, CLASSES, np.arange(len(rows))))
        for span in reading.spans:
            assert span.text.split() == [span.text]
            assert 0 <= span.confidence <= 1
            assert 0 <= span.first_step <= span.last_step < len(rows)
        assert set(reading.text) <= set(options.get("charset", reading.text) + " ")
        if "pattern" in options and reading.spans:
            assert 2 <= len(reading.text) <= 9
            assert set(reading.text) <= set("0123456789abcdefghijklmnopqrstuvwxyz ")


@pytest.mark.parametrize(
    "parts", [["4", {".": 0.9, ",": 0.1}, "2"], ["42", {"": 0.9, ".": 0.1}], ["1", {"2": 0.9, "7": 0.1}, "3"]]
)
def test_a_doubt_about_a_number_counts_once(parts):
    assert read(*parts).confidence > 0.88


@pytest.mark.parametrize(
    "parts",
    [
        ["SN 5", {"O": 0.92, "0": 0.08}, "8-D", {"0": 0.92, "O": 0.08}, "K-2", {"O": 0.92, "0": 0.08}, "4"],
        ["41", {"O": 0.93, "0": 0.07}, {"9": 0.7, "8": 0.3}, "0"],
        ["ERIKA", *[{"<": 0.7, "": 0.2, "K": 0.1}] * 3, "<<"],
        ["P<UTOANNA<", {"<": 0.6, " ": 0.4}, "MARIA<<"],
        ["418.6 m", {"³": 0.55, "3": 0.25, "": 0.2}],
        ["Add 1", {"½": 0.55, "%": 0.25, "": 0.2}, " cups"],
        ["50 ", {"µ": 0.6, "u": 0.4}, "g"],
        ["47k", {"Ω": 0.6, "O": 0.4}],
        [{"₹": 0.6, "2": 0.4}, "750"],
        [{".": 0.6, "": 0.4}, "75"],
    ],
)
def test_codes_and_signs_are_left_to_the_recogniser(parts):
    assert read(*parts).text == "".join(max(part, key=part.get) if isinstance(part, dict) else part for part in parts)


def test_a_users_word_is_preferred_inside_a_compound(tmp_path):
    (tmp_path / "words.txt").write_text("Zorblax\n")
    parts = ("Zor", {"h": 0.7, "b": 0.3}, "lax-based")
    assert read(*parts, words=[tmp_path / "words.txt"]).text == "Zorblax-based"


def test_a_number_is_doubted_for_another_digit_but_hardly_for_a_letter_of_the_same_shape():
    assert read("1", *[{"0": 0.95, "O": 0.05}] * 4).confidence > 0.97
    assert read("1", *[{"0": 0.95, "8": 0.05}] * 4).confidence < 0.85


def test_a_code_with_a_clear_o_and_a_clear_zero_follows_the_reader_on_a_doubted_one():
    doubted = {"O": 0.7, "0": 0.3}
    assert read("4", doubted, "7-B0X-1O2").text == "4O7-B0X-1O2"
    assert read("4", doubted, "7-B0X-102").text == "407-B0X-102"


def test_a_passport_line_keeps_an_uncertain_letter_that_its_length_needs():
    assert read({"I": 0.7, "": 0.3}, "DUTO0000000456ABC1234567890<<").text == "IDUTO0000000456ABC1234567890<<"
