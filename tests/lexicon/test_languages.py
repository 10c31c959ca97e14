import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edge_ocr
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.wordlists import has_shipped_words, shipped_words
from edge_ocr.recognize.alphabet import CLASSES
from edge_ocr.settings.languages import LANGUAGES
from tests.support.doubting import scores_of
from tools.assets.lexicon import ranked

# As in a model folder of format 1, in which only Latin and Russian letters share classes.
OLD_CLASSES = ("", *" 0123456789INZinvrt.éбдзилнтя", *"AА BВ CС EЕ KК OО aа cс eе oо pр xх yу ëё".split())
CHINESE_CLASSES = ("", *"你好世界，。東京駅です0123abАб ")


def read(*parts, languages="en", classes=CLASSES):
    return Decoder(languages=languages.split()).decode(scores_of(*parts, classes=classes)).text


@pytest.mark.parametrize("code", LANGUAGES)
def test_the_alphabet_has_every_letter_of_every_language(code):
    letters = LANGUAGES[code].letters
    assert set(letters) <= set("".join(CLASSES))
    assert read(letters or "abc", languages=code) == (letters or "abc")


@pytest.mark.parametrize(
    ("text", "languages"),
    [
        ("Το νερό και το ψωμί", "el"),
        ("ΚΑΙ ΤΟ ΠΑΙΔΙ", "en el"),
        ("ΑΘΗΝΑ", "en el"),
        ("THE TAXI", "el en"),
        ("Γάλα 1 lt με USB", "el en"),
        ("Київ і її історія", "uk"),
        ("місто Харків", "en uk"),
        ("I take it", "uk en"),
        ("ПОГОДА И ФОТО", "el ru"),
        ("ΠΡΟΣ ΓΡΑΦΕΙΟ", "ru el"),
        ("ещё её", "ru"),
        ("XXI век", "ru uk"),
        ("İstanbul'da ışık ve güneş", "tr"),
        ("București și țară", "ro"),
        ("Zażółć gęślą jaźń", "pl"),
        ("Árvíztűrő tükörfúrógép", "hu"),
        ("Đakovo", "hr"),
        ("GÓÐUR", "is"),
        ("5 µm 10 kΩ", "en"),
        ("Příliš žluťoučký kůň", "en"),
    ],
)
def test_letters_of_one_shape_follow_the_word_and_the_languages(text, languages):
    assert read(text, languages=languages) == text


@pytest.mark.parametrize(
    ("parts", "languages", "expected"),
    [
        (["Stra", {"B": 0.7, "ß": 0.3}, "e"], "de", "Straße"),
        (["f", {"u": 0.6, "ü": 0.4}, "r"], "en de", "für"),
        (["pour ", {"1": 0.8, "l": 0.2}, "'exemple"], "fr", "pour l'exemple"),
        (["informa", {"c": 0.6, "ç": 0.4}, "ão"], "pt", "informação"),
        (["κυβ", {"ε": 0.6, "έ": 0.4}, "ρνηση"], "el", "κυβέρνηση"),
        (["είν", {"a": 0.7, "α": 0.3}, "ι"], "el", "είναι"),
        (["Укра", {"і": 0.6, "ї": 0.4}, "на"], "uk", "Україна"),
        (["B", {"I": 0.55, "İ": 0.45}, "LGİ"], "tr", "BİLGİ"),
    ],
)
def test_each_list_corrects_its_language(parts, languages, expected):
    assert read(*parts, languages=languages) == expected


def test_a_clear_accent_makes_the_others_on_its_line_likely():
    parts = " r", {"é": 0.7, "e": 0.3}, "ussi"
    assert (read("il a", *parts), read("déjà", *parts)) == ("il a reussi", "déjà réussi")


def test_no_script_is_written_that_was_not_named():
    assert read("s", {"α": 0.8, "a": 0.2}, "y ", {"п": 0.8, "n": 0.2}, "o") == "say no"


def test_only_the_named_lists_are_opened():
    shipped_words.cache_clear()
    read("Hallo", languages="de pl")
    assert shipped_words.cache_info().currsize == 1


def test_one_call_takes_the_lines_of_several_recognisers():
    lines = [
        scores_of("вода", classes=CLASSES),
        scores_of("你好", {"，": 0.55, "": 0.45}, {"世": 0.5, "": 0.3, "a": 0.2}, "界。", classes=CHINESE_CLASSES),
        scores_of("сон Inn", classes=OLD_CLASSES),
        scores_of("東京駅", {"で": 0.6, "": 0.4}, "す 12", classes=CHINESE_CLASSES),
        scores_of("café", classes=CLASSES),
    ]
    texts = [reading.text for reading in Decoder(languages=("ru", "en")).decode_all(lines)]
    assert texts == ["вода", "你好，世界。", "сон Inn", "東京駅です 12", "café"]


def test_a_language_in_a_new_script_needs_only_data(tmp_path, monkeypatch):
    shutil.copytree(
        Path(edge_ocr.__file__).parent, tmp_path / "edge_ocr", ignore=shutil.ignore_patterns("*.dict", "*.onnx")
    )
    with open(tmp_path / "edge_ocr/data/words/languages.tsv", "a", encoding="utf-8") as table:
        table.write("hy\thye\tArmenian\tաբեօրւ\n")
    (tmp_path / "hy.txt").write_text("օր\nբարեւ\n", encoding="utf-8")
    (tmp_path / "NOTICE").write_text("Made up.")
    program = f"""
import sys
sys.path.append({str(Path(ranked.__file__).parents[3])!r})
from edge_ocr.lexicon import Decoder
from edge_ocr.settings.reader import ReaderSettings
from tests.support.doubting import scores_of
from tools.assets.lexicon import ranked
ranked.main([".", "--name", "test", "--licence", "NOTICE"])
scores = scores_of("oր բա", {{"բ": 0.6, "ր": 0.4}}, "եւ", classes=("", " ", "oօ", *"xաբերւ"))
print(ascii(Decoder(languages=ReaderSettings(languages="hye").languages).decode(scores).text))
"""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    output = subprocess.check_output([sys.executable, "-X", "utf8", "-c", program], cwd=tmp_path, text=True)
    assert output.splitlines()[-1] == ascii("օր բարեւ")
    assert "Made up." in (tmp_path / "edge_ocr/data/words/NOTICE-test.txt").read_text()


def test_the_manual_lists_every_language_by_whether_it_has_words():
    manual = (Path(__file__).parents[2] / "docs/configuration.md").read_text(encoding="utf-8")
    for listed in (True, False):
        assert f"`{' '.join(sorted(code for code in LANGUAGES if has_shipped_words(code) == listed))}`" in manual


def test_building_a_list_without_its_notice_names_the_missing_file(tmp_path, capsys):
    (tmp_path / "pl.txt").write_text("nie\ntak\n")
    with pytest.raises(SystemExit):
        ranked.main([str(tmp_path), "--name", "test", "--licence", __file__, "--output", str(tmp_path)])
    assert f"{tmp_path / 'NOTICE'}: no such file" in capsys.readouterr().err
