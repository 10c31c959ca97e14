import random
import struct

import pytest

from edge_ocr.cli import main
from edge_ocr.common.errors import InputError
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.stored import seal
from edge_ocr.lexicon.trie import SIGNATURE, VERSION, Trie
from edge_ocr.lexicon.wordlists import SHIPPED, compile_words, count_words, open_words, shipped_words
from tests.support.doubting import scores_of

# "ab" and "b" as version 1 stores them. Every later release must open this.
VERSION_1 = bytes.fromhex(
    "89454f435244494301000000ef4bf5373700000000000000020000000200000003000000030000000400000001000000"
    "04000000000000000000000001000000030000006100000062000000010000"
)


def test_the_first_version_of_the_file_still_opens():
    assert list(Trie(VERSION_1)) == ["ab", "b"]


def test_a_built_list_mends_as_the_plain_one_does(tmp_path, capsys):
    (tmp_path / "a.txt").write_text("Zorblax\n")
    (tmp_path / "b.txt").write_text("zorblax\nQuuxly\n")
    assert main(["dict", "build", str(tmp_path / "a.txt"), str(tmp_path / "b.txt"), "-o", str(tmp_path / "out")]) == 0
    assert "2 words" in capsys.readouterr().err
    scores = scores_of("Zorb", {"i": 0.85, "l": 0.15}, "ax")
    assert Decoder(words=[tmp_path / "out"]).decode(scores).text == "Zorblax"


@pytest.mark.parametrize(
    "text",
    [
        "Café\nQX-4471\n1,5\nO'Neil\n",
        "# parts\n\n  Cafe\u0301 \nQX‑4471\t12\n1,5\nO’Neil",
        '"Café";QX-4471;;\n1,5, O\'Neil\n',
    ],
)
def test_lists_are_read_as_people_type_them(tmp_path, text):
    (tmp_path / "words").write_text(text, encoding="utf-8")
    assert set(count_words(tmp_path / "words")) == {"Café", "QX-4471", "1,5", "O'Neil"}


def test_a_list_that_changes_is_read_again(tmp_path):
    for word in ("one", "three"):
        (tmp_path / "words").write_text(word)
        assert list(open_words(tmp_path / "words")) == [word]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"# nothing\n", "no words"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text"),
        (VERSION_1, "compiled"),
    ],
)
def test_a_bad_list_gets_one_line_and_leaves_the_old_output(tmp_path, capsys, content, cause):
    if content:
        (tmp_path / "words").write_bytes(content)
    (tmp_path / "out").write_text("old")
    assert main(["dict", "build", str(tmp_path / "words"), "-o", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert str(tmp_path / "words") in line
    assert (tmp_path / "out").read_text() == "old"


def test_the_output_never_replaces_the_list(tmp_path):
    (tmp_path / "words").write_text("keep")
    assert main(["dict", "build", str(tmp_path / "words"), "-o", str(tmp_path / "words")]) == 2
    assert (tmp_path / "words").read_text() == "keep"


def test_any_damage_is_refused_in_one_line(tmp_path):
    whole = compile_words({"alpha": 1, "beta": 5, "Гамма": 2})
    flipped = [whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] for at in range(len(whole))]
    for number, data in enumerate([*flipped, *(whole[:end] for end in range(len(whole))), whole + b"\n"]):
        (path := tmp_path / f"{number}.dict").write_bytes(data)
        with pytest.raises(InputError, match=rf"^\S+{number}\.dict: .+$"):
            Decoder(words=[path])


def test_a_later_version_is_named():
    with pytest.raises(InputError, match="version 2"):
        Trie(seal(SIGNATURE, VERSION + 1, b""))


def test_nonsense_under_a_good_checksum_is_refused_or_harmless():
    dice, contents, refused = random.Random(6), compile_words({"alpha": 1, "beta": 5})[struct.calcsize("<8sIIQ") :], 0
    for _ in range(300):
        changed = bytearray(contents)
        changed[dice.randrange(len(changed))] = dice.randrange(256)
        try:
            trie = Trie(seal(SIGNATURE, VERSION, bytes(changed)))
        except InputError:
            refused += 1
        else:
            assert trie.mark("zeta") == 0 or "z" in trie.alphabet
            trie.children(trie.root)
    assert refused > 100


@pytest.mark.parametrize(
    ("language", "word", "credit"), [("en", "receipts", "Atkinson"), ("ru", "договорами", "Lebedev")]
)
def test_the_shipped_lists_come_with_their_notices(language, word, credit):
    assert shipped_words(language).mark(word)
    assert credit in (SHIPPED / f"NOTICE-{language}.txt").read_text(encoding="utf-8")
