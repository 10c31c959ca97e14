"""The stream's thresholds, each with its unit and the price of moving it.

A "height" is the height of a line's capitals. A "work" unit is about a millisecond of the default engine on one
desktop core; it is estimated from sizes and never timed, so that a clip always gives the same events.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Thresholds:
    """Holds what was chosen by trial. What a user may choose is in `StreamSettings`."""

    # Confidence, 0 to 1.
    # Readings this sure settle without an extra one. Lower is quicker, and lets more misreadings through.
    sure: float = 0.9
    # Readings below this seldom come to anything, and are not followed up at once. Lower costs more readings.
    likely_confidence: float = 0.5
    # A correction must leave at most this share of the settled reading's doubt. Higher settles more lines twice.
    correction_doubt: float = 0.4
    # The share of the votes' weight that a value needs. Higher leaves more noisy lines unsettled.
    majority: float = 0.5
    # The same for a value that the last reading did not give.
    landslide: float = 0.8
    # What is left of a vote's weight after each later reading. Higher is steadier, and slower to correct.
    vote_decay: float = 0.8

    # The finder's score below which a ridge seldom holds text. Lower reads more clutter.
    likely_score: float = 0.66
    # How much a further view of a doubtful line counts, against 1 for an independent witness. Higher settles more of
    # a poor picture, and more of its mistakes.
    further_view: float = 0.4

    # How long readings must agree, in seconds. Each is a delay; too short, and the case named settles wrongly.
    # Text that has just arrived, moves, or is not quite sure.
    agree_s: float = 0.19
    # Text that gains or loses characters, or has only one or two: typing, a wipe, a digit that dims.
    length_s: float = 0.35
    # A typed line waits this many times as long as its last prefix showed, up to `typing_s`.
    typing_pace: float = 2.5
    typing_s: float = 1.0
    # A value that lacks a colon or point that the last one had. It outlasts the dark half of a blink.
    blink_s: float = 1.2
    # A moving line that ends near the frame's edge, where it may only have a space.
    near_edge_s: float = 0.4
    # A line that the frame's edge cuts: while it moves, which would show more of it, and while it rests.
    cut_moving_s: float = 0.6
    cut_s: float = 1.5
    # A rival of the settled text that is no surer than it, or that the pixels do not bear out.
    rival_s: float = 2.5

    # Other times, in seconds.
    # A new value that stays unsure for this long is announced as `changed`.
    announce_s: float = 0.45
    # A region's line that stays unsure for this long is `rejected`.
    give_up_s: float = 1.0
    # A missing line stays in `Stream.page` for this long, so that an overlay does not blink.
    on_page_s: float = 0.2
    # A ridge that holds no text is remembered for this long, so that it is not read after every search.
    remember_s: float = 2.5

    # Appearance. `difference` is the largest local difference of two patches, as a share of the ink's contrast.
    # Below this a line kept still. Higher settles half-drawn values.
    steady_difference: float = 0.14
    # Above this its letters changed. Lower takes glare for new text; higher makes a one-stroke change wait. A line
    # that moves has the second figure. One
    # whose differences prove to mean nothing raises its own limit to `tolerance_factor` times them, up to the last.
    changed_difference: float = 0.2
    moving_difference: float = 0.3
    tolerance_factor: float = 1.4
    greatest_tolerance: float = 0.5
    # Below this correlation a patch shows something else, and above the second it is followed with trust.
    lost_correlation: float = 0.45
    followed_correlation: float = 0.65
    # Below this, its ridge no longer fits and is found afresh.
    fitting_correlation: float = 0.7
    # Below this share of its template's sharpness a patch is blurred, and its reading is put off.
    blurred_share: float = 0.7

    # A moving camera's frame below this share of the recent sharpest is passed over, for up to so many seconds:
    # for all work, and for reading settled lines.
    sharp_share: float = 0.88
    blur_wait_s: float = 0.25
    settled_blur_wait_s: float = 0.6
    # A view that becomes this many times sharper than it has been is searched again.
    sharper_search: float = 1.25

    # Distances from a line's last ink to the frame's edge, in heights. Higher delays more lines in a tight view.
    cut_heights: float = 0.3
    near_edge_heights: float = 0.9

    # Pace, in seconds. Shorter is quicker and costs more CPU.
    # Between the frames that are examined while the view keeps changing: if a line is about to settle, and if not.
    busy_step_s: float = 0.06
    idle_step_s: float = 0.095
    # Between comparisons of a settled line with its template, while its pixels change and while they do not.
    compare_s: float = 0.09
    compare_still_s: float = 1.0
    # Between readings of a settled line whose letters seem changed. It grows as the difference shrinks, up to the
    # second figure, which so bounds the delay of a change that the patches miss.
    reread_s: float = 0.15
    longest_reread_s: float = 3.0
    # Between searches of a view that keeps changing.
    search_s: float = 0.24
    # With several threads, a search of more work than a frame's is given this long in the background. Longer holds
    # up fewer frames on a slow machine, and delays new lines.
    background_search_s: float = 0.15
    # A view in which nothing changes is searched and read again this often.
    refresh_s: float = 30.0

    # Work, at an `effort` of 1. More reads a full page sooner, and raises the mean or the worst frame.
    frame_work: float = 20.0
    read_work_per_s: float = 80.0
    read_work_saved: float = 250.0
    # The parts of that which may go to lines that will probably read as before, and to ridges that seem no text.
    routine_work_per_s: float = 12.0
    clutter_work_per_s: float = 5.0
    lesser_work_saved: float = 50.0
    full_search_work_per_s: float = 8.0
    full_search_work_saved: float = 60.0
    comparisons_per_s: float = 30.0


THRESHOLDS = Thresholds()
