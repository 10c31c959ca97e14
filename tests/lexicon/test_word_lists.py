import random
import tracemalloc
from collections import Counter

import pytest

from edge_ocr.cli import main
from edge_ocr.common.errors import InputError
from edge_ocr.lexicon import Decoder, trie, wordlists
from edge_ocr.lexicon.stored import seal
from edge_ocr.lexicon.trie import SIGNATURE, VERSION, Trie
from edge_ocr.lexicon.wordlists import SHIPPED, compile_lists, compile_words, open_words, shipped_words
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
        '"Café"\t"3"\nQX-4471\t12.0\n1,5\nO\'Neil',
        '"Café";QX-4471;;\n1,5, O\'Neil\n',
    ],
)
def test_lists_are_read_as_people_type_them(tmp_path, text):
    (tmp_path / "words").write_text(text, encoding="utf-8")
    assert set(open_words(tmp_path / "words")) == {"café", "qx-4471", "1,5", "o'neil"}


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


def random_words(count):
    dice = random.Random(count)
    return ["".join(dice.choices("abcdeKLмя7", k=dice.randint(1, 9))) for _ in range(count)]


@pytest.mark.parametrize("separator", ["\n", ", "])
def test_a_list_sorted_in_many_runs_compiles_to_the_same_file(tmp_path, monkeypatch, separator):
    words = random_words(3000)
    (tmp_path / "words").write_text(separator.join(words), encoding="utf-8")
    monkeypatch.setattr(wordlists, "_RUN_CHARS", 500)
    monkeypatch.setattr(wordlists, "_SLICE_CHARS", 40)
    assert b"".join(compile_lists([tmp_path / "words"])) == compile_words(Counter(words))


def test_memory_stays_in_proportion_and_no_word_is_lost(tmp_path, monkeypatch):
    words = random_words(20_000)
    (tmp_path / "words").write_text("\n".join(words), encoding="utf-8")
    monkeypatch.setattr(wordlists, "_RUN_CHARS", 5000)
    monkeypatch.setattr(wordlists, "_SLICE_CHARS", 100)
    monkeypatch.setattr(wordlists, "MAX_BYTES", 200_000)  # that much is reserved for reading, though never touched
    monkeypatch.setattr(trie, "_MAX_REGISTER", 1000)
    monkeypatch.setattr(trie, "_BLOCK", 1000)
    tracemalloc.start()
    parts = compile_lists([tmp_path / "words"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_500_000 + 80 * len(words)
    assert list(Trie(b"".join(parts))) == sorted({word.lower() for word in words})


def test_a_large_plain_list_is_compiled_once(tmp_path, monkeypatch):
    compiled = []
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "cache"))
    monkeypatch.setattr(wordlists, "CACHED_FROM_BYTES", 4)
    monkeypatch.setattr(wordlists, "compile_lists", lambda paths: compiled.append(paths) or compile_lists(paths))

    def start():
        wordlists._open.cache_clear()
        return list(open_words(tmp_path / "words")), len(compiled)

    (tmp_path / "words").write_text("alpha beta")
    assert start() == start() == (["alpha", "beta"], 1)
    (tmp_path / "words").write_text("gamma")
    assert start() == start() == (["gamma"], 2)
    (kept,) = (tmp_path / "cache/words").iterdir()
    wordlists._open.cache_clear()
    kept.write_bytes(kept.read_bytes()[:-1])
    assert start() == start() == (["gamma"], 3)
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "words"))  # a folder that cannot be made
    assert start() == (["gamma"], 4)


@pytest.mark.parametrize(
    ("language", "word", "source", "credit"),
    [
        ("en", "receipts", "en", "Atkinson"),
        ("ru", "договорами", "ru", "Lebedev"),
        ("de", "straße", "langdata", "Apache"),
    ],
)
def test_the_shipped_lists_come_with_their_notices(language, word, source, credit):
    assert shipped_words(language).mark(word)
    assert credit in (SHIPPED / f"NOTICE-{source}.txt").read_text(encoding="utf-8")


def test_every_shipped_list_is_named_in_a_notice():
    notices = "".join(path.read_text(encoding="utf-8") for path in SHIPPED.glob("NOTICE*"))
    lists = list(SHIPPED.glob("*.dict"))
    assert len(lists) >= 16
    assert [path.name for path in lists if path.name not in notices or not path.with_suffix(".spelling").exists()] == []
