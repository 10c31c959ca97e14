"""From scripted sightings in a 1280x720 film to cues."""

import random
from itertools import pairwise

from edge_ocr.apps.subtitles.band import subtitle_lines
from edge_ocr.apps.subtitles.cues import SightingLog, join_cues, merge_sightings
from edge_ocr.apps.subtitles.place import LinePlace
from edge_ocr.apps.subtitles.sighting import LineSighting, LineVote


def seen(text, start_s, end_s, *, y=650, centre=640, left=None, height=26, doubts=()):
    left = centre - 10 * len(text) if left is None else left
    confidence, place = 0.6 if doubts else 0.98, LinePlace(left, left + 20 * len(text), y, height)
    return LineSighting(
        (LineVote(text, confidence, frozenset(doubts), place, confidence * (end_s - start_s) ** 0.5, start_s, end_s),),
        start_s,
        end_s,
    )


def cues_of(*sightings, length_s=100):
    cues = join_cues(subtitle_lines(merge_sightings(sightings), (720, 1280), length_s))
    return [(cue.start_s, cue.end_s, "/".join(cue.lines)) for cue in cues]


TALK = [seen("Good morning.", 1, 2), seen("Is anybody home?", 3, 4), seen("I am upstairs.", 5, 6)]
SPOKEN = [(line.start_s, line.end_s, line.text) for line in TALK]


def test_a_doubtful_misreading_is_outvoted_but_a_sure_change_is_a_new_cue():
    assert cues_of(seen("Room 12", 1, 2), seen("Room 1Z", 2, 3, doubts=["1Z"]), seen("Room 13", 3, 4)) == [
        (1, 3, "Room 12"),
        (3, 4, "Room 13"),
    ]


def test_a_longer_cue_is_told_from_a_sign_that_joins_the_line_for_a_moment():
    assert cues_of(seen("Come on", 1, 2), seen("Come on in", 2, 3)) == [(1, 2, "Come on"), (2, 3, "Come on in")]
    joined = seen("EXITCome on in", 1, 1.5, left=460)
    assert cues_of(joined, seen("Come on in", 1.5, 3)) == [(1, 3, "Come on in")]


def test_a_cue_lasts_from_the_first_sight_of_either_line_to_the_last():
    assert cues_of(seen("It fades in", 1, 3, y=605), seen("and out again.", 1.1, 3.1)) == [
        (1, 3.1, "It fades in/and out again.")
    ]


def test_a_repeat_after_one_frame_is_kept():
    assert cues_of(seen("Run!", 1, 2), seen("Run!", 2.04, 3)) == [(1, 2, "Run!"), (2.04, 3, "Run!")]


def test_a_line_that_stays_is_in_the_cues_of_both_its_partners():
    lines = seen("Who is there?", 7, 10, y=605), seen("Only me.", 7, 8.5), seen("Come in, then.", 8.5, 10)
    assert cues_of(*TALK, *lines)[3:] == [(7, 8.5, "Who is there?/Only me."), (8.5, 10, "Who is there?/Come in, then.")]


def test_a_short_line_under_the_start_of_a_long_one_joins_it():
    lines = seen("- Have you seen my other glove?", 7, 9, y=605), seen("- No.", 7, 9, left=330)
    assert cues_of(*TALK, *lines) == [*SPOKEN, (7, 9, "- Have you seen my other glove?/- No.")]


def test_a_films_dialogue_dashes_are_spaced_alike():
    def written(*texts):
        cues = join_cues([seen(text, 3 * index, 3 * index + 2) for index, text in enumerate(texts)])
        return [cue.lines[0] for cue in cues]

    assert written("- Who?", "-Me.", "- Why?", "-5 degrees") == ["- Who?", "- Me.", "- Why?", "-5 degrees"]
    assert written("-Who?", "-Me.") == ["- Who?", "- Me."]
    assert written(*["-Who?", "-Why?"] * 5, "- Me.")[-2:] == ["-Why?", "-Me."]


def test_logos_and_signs_are_left_out():
    others = [
        seen("channel.example", 0, 100, y=700),
        seen("BAKERY", 10, 14, y=300),
        seen("Way out", 20, 24, centre=300),
        seen("SALE", 30, 34, height=70),
        seen("Keep left", 2.5, 5.5, y=605),
    ]
    assert cues_of(*TALK, *others) == SPOKEN
    assert cues_of(*others[:3]) == []


def test_subtitles_may_be_at_the_top_or_aligned_left():
    for where in ({"y": 60}, {"left": 80}):
        assert cues_of(*(seen(line.text, line.start_s, line.end_s, **where) for line in TALK)) == SPOKEN


def test_a_cue_that_was_moved_to_the_top_is_kept():
    assert cues_of(*TALK, seen("Mind the titles.", 8, 9, y=70)) == [*SPOKEN, (8, 9, "Mind the titles.")]


def test_the_log_keeps_one_reading_of_each_old_line_and_loses_no_time():
    log = SightingLog()
    for cue in range(100):
        for piece in range(16):
            log.add(seen(f"Take {cue}", 3 * cue + piece / 8, 3 * cue + (piece + 1) / 8))
    lines = log.lines()
    assert [(line.text, line.start_s, line.end_s) for line in lines] == [
        (f"Take {n}", 3 * n, 3 * n + 2) for n in range(100)
    ]
    assert {len(line.votes) for line in lines[:80]} == {1}


def test_cues_are_in_order_and_never_overlap():
    rng = random.Random(0)
    for _ in range(100):
        starts = [rng.randrange(200) / 10 for _ in range(rng.randrange(30))]
        texts = ["Yes.", "Yes!", "Not today.", "Not today, thanks."]
        cues = cues_of(
            *(seen(rng.choice(texts), s, s + rng.randrange(1, 30) / 10, y=rng.choice([605, 650])) for s in starts)
        )
        assert all(start < end and text.count("/") < 2 for start, end, text in cues)
        assert all(before[1] <= after[0] for before, after in pairwise(cues))
