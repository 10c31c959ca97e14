"""SRT and WebVTT, as other programs' parsers see them."""

import html
import random
import subprocess

import srt
import webvtt

from edge_ocr.export.subtitles import Cue, srt_chunks, vtt_chunks

MARKUP = ["<i>loud</i>", "<font color=red>", r"{\an8}up", "00:00:01,000 --> 00:00:02,000", "R&D &amp;", r"a\Nb", "12"]


def test_times_carry_into_hours():
    cues = [Cue(59.9996, 3723.5, ("Café", "Да"))]
    assert b"".join(srt_chunks(cues)).decode() == "1\n00:01:00,000 --> 01:02:03,500\nCafé\nДа\n\n"
    assert b"".join(vtt_chunks(cues)).decode() == "WEBVTT\n\n00:01:00.000 --> 01:02:03.500\nCafé\nДа\n\n"


def test_ordinary_text_is_written_as_it_is():
    text = "- Tom & Jerry -- it's 3 < 4..."
    assert text in b"".join(srt_chunks([Cue(0, 1, (text,))])).decode()


def test_any_text_comes_back_from_both_formats():
    rng = random.Random(0)
    cues = [Cue(index, index + 1, (*rng.choices([*MARKUP, " ", "\n"], k=3), "end")) for index in range(200)]
    texts = ["\n".join(line for line in cue.lines if line.strip()) for cue in cues]
    assert [one.content.replace("\u2060", "") for one in srt.parse(b"".join(srt_chunks(cues)).decode())] == texts
    assert [html.unescape(one.text) for one in webvtt.from_string(b"".join(vtt_chunks(cues)).decode())] == texts


def test_ffmpeg_finds_no_markup_in_srt():
    data = b"".join(srt_chunks(Cue(index, index + 1, (text, "end")) for index, text in enumerate(MARKUP)))
    script = subprocess.check_output("ffmpeg -v error -f srt -i - -f ass -".split(), input=data).decode()
    shown = [line.split(",", 9)[9] for line in script.splitlines() if line.startswith("Dialogue")]
    assert [line.replace("\u2060", "") for line in shown] == [rf"{text}\Nend" for text in MARKUP]
