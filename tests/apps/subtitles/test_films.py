"""`edge-ocr read` on drawn films, with the real networks."""

import os
import struct
import subprocess
import sys

import numpy as np
import pytest
import webvtt

from edge_ocr.cli import main
from tests.support.drawing import draw_text
from tools.benchmarks.subtitles import Cue, draw_film, parse_srt
from tools.trials.watch.board import write_video

CUES = [
    Cue(0, 20, "Where is the train?"),
    Cue(20, 45, "- It left an hour ago.\n- Did it?"),
    Cue(51, 63, "Thank you."),
    Cue(65, 77, "Thank you."),
    Cue(77, 97, "Take number 52."),
    Cue(97, 120, "Take number 53."),
]


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    path = tmp_path_factory.mktemp("film") / "film.mkv"
    draw_film(path, CUES, 120, rows=480, seed=1)
    return path


def ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments)], check=True)


def test_every_cue_has_its_text_and_its_first_and_last_frame_and_logos_and_signs_have_none(film, tmp_path):
    assert main(["read", str(film), "-o", str(tmp_path / "film.srt")]) == 0
    assert parse_srt((tmp_path / "film.srt").read_text()) == CUES


def test_a_film_can_be_piped_and_written_as_webvtt(film):
    command = [sys.executable, "-m", "edge_ocr", "read", "-", "--format", "vtt"]
    captions = webvtt.from_string(subprocess.check_output(command, input=film.read_bytes()).decode())
    assert [caption.text for caption in captions] == [cue.text for cue in CUES]
    assert (captions[1].start, captions[1].end) == ("00:00:00.833", "00:00:01.875")


def test_dark_letters_in_ten_bits_are_read(film, tmp_path, capfd):
    ffmpeg(
        "-i", film, "-frames:v", 48, "-vf", "negate", "-pix_fmt", "yuv420p10le", "-c:v", "ffv1", tmp_path / "deep.mkv"
    )
    assert main(["read", str(tmp_path / "deep.mkv"), "-f", "srt"]) == 0
    assert parse_srt(capfd.readouterr().out) == CUES[:2]


def test_a_phone_video_is_turned_upright_and_left_aligned_subtitles_are_found(tmp_path, capfd):
    texts = ["Pack the tent.", "Then fetch some water.", "We leave at noon."]
    pictures = [draw_text(text, shape=(640, 480), origin=(30, 540), size_px=26, ink=250, paper=60) for text in texts]
    write_video(tmp_path / "flat.avi", (np.rot90(picture).copy() for picture in pictures for _ in range(12)), 24)
    ffmpeg("-i", tmp_path / "flat.avi", "-pix_fmt", "yuv420p", tmp_path / "flat.mp4")
    data = (tmp_path / "flat.mp4").read_bytes()
    # FFmpeg's option for this differs between versions, so the track's matrix, which is the last one, is set here.
    level, turned = (struct.pack(">9i", a, b, 0, -b, a, 0, 0, 0, 1 << 30) for a, b in ((1 << 16, 0), (0, 1 << 16)))
    (tmp_path / "phone.mp4").write_bytes(turned.join(data.rsplit(level, 1)))
    assert main(["read", str(tmp_path / "phone.mp4"), "-f", "srt"]) == 0
    assert parse_srt(capfd.readouterr().out) == [Cue(12 * n, 12 * n + 12, text) for n, text in enumerate(texts)]


def test_a_cue_that_fades_is_timed_from_when_it_can_first_be_seen(tmp_path, capfd):
    picture = draw_text("Slowly does it.", shape=(360, 640), origin=(215, 300), size_px=28, ink=250, paper=60)
    strengths = [0] * 6 + [0.2, 0.4, 0.6, 0.8] + [1] * 20 + [0.8, 0.6, 0.4, 0.2] + [0] * 6
    write_video(tmp_path / "fade.avi", ((60 + (picture - 60.0) * one).astype(np.uint8) for one in strengths), 24)
    assert main(["read", str(tmp_path / "fade.avi"), "-f", "srt"]) == 0
    ((first, end, text),) = parse_srt(capfd.readouterr().out)
    assert text == "Slowly does it." and abs(first - 6) <= 1 and abs(end - 34) <= 1


def test_a_film_that_is_cut_short_keeps_its_first_cues(film, tmp_path, capfd):
    (cut := tmp_path / "cut.mkv").write_bytes(film.read_bytes()[: film.stat().st_size * 2 // 3])
    assert main(["read", str(cut), "-f", "srt"]) == 1
    out, error = capfd.readouterr()
    assert parse_srt(out)[:1] == CUES[:1] and "cut.mkv: only" in error


def test_a_film_with_only_logos_and_signs_leaves_no_file(tmp_path, capfd):
    draw_film(tmp_path / "mute.mkv", [], 48, rows=360, seed=5)
    assert main(["read", str(tmp_path / "mute.mkv"), "-o", str(tmp_path / "mute.srt")]) == 1
    assert "mute.mkv: no subtitles were found" in capfd.readouterr().err and os.listdir(tmp_path) == ["mute.mkv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("notes.txt -o new.srt", "notes.txt: not a video"),
        ("gone.mkv -o new.vtt", "gone.mkv: no such file"),
        ("film.mkv -o old.srt", "old.srt: already exists"),
        ("film.mkv film.mkv -o new.srt", "srt takes one film"),
        ("film.mkv -o new.srt --field total", "srt takes one film"),
    ],
)
def test_a_wrong_call_gets_one_line(film, tmp_path, monkeypatch, capfd, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "film.mkv").write_bytes(film.read_bytes())
    for name in ("notes.txt", "old.srt"):
        (tmp_path / name).write_text("kept")
    assert main(["read", *arguments.split()]) != 0
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line and len(os.listdir()) == 3 and (tmp_path / "old.srt").read_text() == "kept"
