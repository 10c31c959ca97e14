"""The steps of one frame, and what they remember of an unbroken run of frames of one size."""

from collections.abc import Sequence

from edge_ocr.stream.carry import carry
from edge_ocr.stream.change import ChangeGate, unexplained_cells
from edge_ocr.stream.check import Checker
from edge_ocr.stream.focus import Focus
from edge_ocr.stream.matching import match
from edge_ocr.stream.moment import Moment
from edge_ocr.stream.motion import CameraMotion
from edge_ocr.stream.reading import Readings
from edge_ocr.stream.roster import Roster
from edge_ocr.stream.search import Scout
from edge_ocr.stream.shape import grown
from edge_ocr.stream.succession import nominate
from edge_ocr.stream.verdicts import judge
from edge_ocr.stream.view import View
from edge_ocr.stream.zones import Zone


class Scene:
    """`relief` is that of the last frame in which anything changed."""

    def __init__(self, view: View, roster: Roster, zones: Sequence[Zone]) -> None:
        self._roster, self.relief = roster, view.relief
        self._gate, self._camera, self._focus = ChangeGate(view), CameraMotion(), Focus(view.relief.crispness)
        self._checker, self._readings = Checker(roster.settings.effort), Readings(roster.settings)
        self.scout = Scout(view, roster.settings.effort)
        self.scout.sweep(zones)

    def follow(self, view: View, now_s: float, step_s: float) -> Moment:
        """Find what changed and what moved, and carry the lines along."""
        before, gate = self.relief, self._gate
        motion = changed = None
        if self._camera.moving:  # then the gate has nothing to say
            if (motion := self._camera.update(before, view.relief, None)) is None:
                gate.restart(before)
                changed = gate.changed_cells(view)
        elif (changed := gate.changed_cells(view)) is not None:
            motion = self._camera.update(before, view.relief, changed)
        if motion is None and changed is None:
            self._focus.update(None, step_s)
            return Moment(view, now_s, None, None, True)
        if motion is not None:
            changed = unexplained_cells(before, view.relief, motion, gate.noise)
        self.relief = view.relief
        self._focus.update(view.relief.crispness, step_s)
        moment = Moment(view, now_s, motion, changed, motion is None or self._focus.crisp)
        carry(self._roster.tracks, moment, before, gate.noise)
        return moment

    def work(self, moment: Moment, zones: Sequence[Zone], step_s: float) -> None:
        """Check, search, read and judge, each as far as is needed and allowed."""
        roster, scout = self._roster, self.scout
        self._checker.run(roster.tracks, moment, self._gate.noise)
        scout.update(moment, zones, step_s)
        if self._focus.sharper:
            self._focus.use()
            scout.sweep(zones, again=True)
        for finding in scout.find_ends(moment, roster.tracks):
            for track in match(finding, roster, moment):
                scout.mark(grown(track.shape.box, track.shape.height_px))
        nominate(roster, moment)
        for finding in scout.find_new(moment, zones, roster.tracks, self._gate):
            match(finding, roster, moment)
        self._readings.run(roster.tracks, moment, step_s, scout.spent, scout.noisy)
        for track in judge(roster, moment, behind=moment.now_s < self._readings.behind_until_s):
            if track.look:
                self._readings.usual_blur_px = track.look.frame_blur_px
