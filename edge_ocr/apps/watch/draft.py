"""The changes that the live page has made and not yet saved.

A draft is a second lineup that reads the same frames with streams of its own. Only the page sees it, so the saved
set-up goes on publishing undisturbed until `adopt`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from edge_ocr.apps.watch.cameras import FIRST_CAMERA, MAX_CAMERAS, CameraPlan, regions_by_camera
from edge_ocr.apps.watch.feed import AbsentSource, Feed, open_camera
from edge_ocr.apps.watch.lineup import Lineup, Memory
from edge_ocr.apps.watch.loop import Loop
from edge_ocr.apps.watch.orientation import same_orientation, turn_frame, turn_region, with_turned_crop
from edge_ocr.capture.frames import Source
from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.publish.sink import FieldEdit, RegionEdit, status
from edge_ocr.publish.units import scale_of
from edge_ocr.publish.web.regions import present_regions
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.config import Config
from edge_ocr.settings.field import Field
from edge_ocr.settings.region import Region
from edge_ocr.stream import Stream


@dataclass(frozen=True, slots=True)
class DraftCamera:
    """A camera's plan, the settings that its source was opened with, and the page's changes to it, by their keys.

    A source keeps the orientation that it was first opened with, so that two lineups can each turn its frames.
    """

    plan: CameraPlan
    opened: CameraSettings
    changes: Mapping[str, Any] = field(default_factory=dict)


class Draft:
    """Only the loop's thread may call its methods. Any thread may read `cameras`."""

    def __init__(self, loop: Loop, plans: Iterable[CameraPlan], config: Config) -> None:
        self._loop, self._config = loop, config
        self._saved_cameras = [DraftCamera(plan, plan.settings) for plan in plans]
        self._forget()

    def _forget(self) -> None:
        self.cameras = list(self._saved_cameras)
        self._saved_names = {region.name: region.name for region in self._loop.saved.regions}  # by the draft's name
        self._edited: set[str] = set()
        self._removed: set[Region] = set()
        self._typed: dict[str, bool] = {}  # for each value that the owner gave, whether the step was really used

    @property
    def regions(self) -> list[Region]:
        """The draft's regions, or else the saved ones, where they lie now."""
        return present_regions((self._loop.draft or self._loop.saved).view)

    @property
    def fields(self) -> tuple[Field, ...]:
        """The draft's fields, or else the saved ones."""
        return (self._loop.draft or self._loop.saved).view.fields

    def name_changes(self) -> dict[str, str | None]:
        """Give the new name of each saved region that was renamed, and None for each that was removed."""
        now = {old: new for new, old in self._saved_names.items() if self._has(new)}
        return {one.name: now.get(one.name) for one in self._loop.saved.regions if now.get(one.name) != one.name}

    def summary(self) -> dict[str, Any]:
        """Tell the page whether there is a draft, which meters it gives another meaning, and which are unconfirmed."""
        regions = [region for region in self._loop.draft.regions if region.is_meter] if self._loop.draft else []
        fresh = [region for region in regions if not self._continues(region)]
        return {
            "unsaved": self._loop.draft is not None,
            "rescaled": [region.name for region in fresh if (old := self._saved_region(region.name)) and old.is_meter],
            "unconfirmed": [region.name for region in fresh if region.name not in self._typed],
            "saved_names": dict(self._saved_names),
        }

    def edit_regions(self, edit: RegionEdit, renamed: tuple[str, str] | None) -> list[Region]:
        before = self.regions
        after = edit(before)
        lineup = self._loop.draft or self._copy_of_saved()
        lineup.set_regions(after, {renamed[1]: renamed[0]} if renamed else None)
        self._loop.draft = lineup
        scales = {region.name: scale_of(region) for region in before}
        if renamed is not None:
            old, new = renamed
            self._saved_names.pop(new, None)
            for by_name in (self._saved_names, self._typed, scales):
                if old in by_name:
                    by_name[new] = by_name.pop(old)  # type: ignore[assignment]
        for region in after:
            if region.name not in scales and region not in self._removed:
                self._saved_names.pop(region.name, None)  # a new region has taken the name of a removed one
            if scales.get(region.name) != scale_of(region):
                self._typed.pop(region.name, None)
                if self._continues(region) and (memory := self._saved_memories().get(region.name)):
                    lineup.remember(region.name, memory)  # its removal, or a change of its unit, was undone
        self._edited |= {region.name for region in after if region not in before}
        self._removed |= {region for region in before if all(region.name != other.name for other in after)}
        self._loop.show_draft(lineup)
        self._discard_if_as_saved(after)
        return after

    def edit_fields(self, edit: FieldEdit) -> list[Field]:
        fields, lineup = edit(list(self.fields)), self._loop.draft or self._copy_of_saved()
        for feed in lineup.feeds:
            feed.set_fields(fields)
        self._loop.show_draft(lineup)
        self._discard_if_as_saved(self.regions)
        return fields

    def _discard_if_as_saved(self, regions: list[Region]) -> None:
        saved = self._loop.saved
        is_same = set(regions) == set(saved.regions) and self.fields == saved.view.fields
        if is_same and self.cameras == self._saved_cameras and not self._typed:
            self.discard()

    def set_value(self, name: str, typed: str, *, really_used: bool) -> str:
        """Correct a meter in the draft, and in the saved lineup too if the draft reads it no differently."""
        loop = self._loop
        if loop.draft is None:
            return loop.correct(loop.saved, name, typed, really_used=really_used)
        value = loop.correct(loop.draft, name, typed, really_used=really_used)
        if name in self._edited:
            self._typed[name] = really_used
        else:
            loop.correct(loop.saved, name, typed, really_used=really_used)
        return value

    def use_face(self, saved_name: str, face: Path) -> None:
        """Make a region read with the face that was just written, in both lineups."""
        draft_names = [name for name, old in self._saved_names.items() if old == saved_name]
        for lineup, names in ((self._loop.saved, [saved_name]), (self._loop.draft, draft_names)):
            if lineup is not None:
                regions = present_regions(lineup.view)
                for file in (None, face):  # a stream opens a face only when the setting changes
                    lineup.set_regions([replace(one, face=file) if one.name in names else one for one in regions])
        self._loop.show_saved()
        self._loop.show_draft(self._loop.draft)

    def change_camera(self, index: int, plan: CameraPlan, changes: Mapping[str, Any]) -> None:
        lineup, camera = self._loop.draft or self._copy_of_saved(), self.cameras[index]
        feed, before, opened = lineup.feeds[index], camera.plan.settings, camera.opened
        regions, is_turned = present_regions(feed.view), not same_orientation(before, plan.settings)
        if is_turned:
            if regions and not feed.view.width:
                raise SettingsError("a camera's regions cannot be turned before it has given a picture")
            size = feed.view.width, feed.view.height
            regions = [turn_region(region, size, before, plan.settings) for region in regions]
            plan = replace(plan, settings=with_turned_crop(before, plan.settings))
            changes = {**changes, "crop": list(plan.settings.crop)} if plan.settings.crop else changes
        is_replaced = plan.source != camera.plan.source
        if is_replaced:
            self._replace_source(feed, plan)
            opened = plan.settings
        elif (wanted := _oriented_as(opened, plan.settings)) != opened:
            opened = wanted
            self._reopen(feed.source, replace(plan, settings=opened), lineup)
        self.cameras[index] = DraftCamera(plan, opened, {**camera.changes, **changes})
        if is_turned or is_replaced:
            view = feed.view
            is_sideways = (plan.settings.rotation - before.rotation) % 180
            width, height = (view.height, view.width) if is_sideways else (view.width, view.height)
            feed.view = replace(view, frame=None, width=width, height=height)  # until the next frame comes
            self._renew(lineup, index, regions)
            self._edited |= {region.name for region in regions}
        self._loop.show_draft(lineup)

    def add_camera(self, source: str, settings: CameraSettings, changes: Mapping[str, Any]) -> str:
        if len(self.cameras) >= MAX_CAMERAS:
            raise SettingsError(f"at most {MAX_CAMERAS} cameras are allowed")
        self._check_free(source)
        taken = {camera.plan.name or FIRST_CAMERA for camera in self.cameras}
        name = next(name for number in range(2, MAX_CAMERAS + 2) if (name := f"camera{number}") not in taken)
        plan, lineup = CameraPlan(name, source, settings, ()), self._loop.draft or self._copy_of_saved()
        opened = self._open(plan)
        first = self.cameras[0]
        first = replace(first, plan=replace(first.plan, name=first.plan.name or FIRST_CAMERA))
        self.cameras = [first, *self.cameras[1:], DraftCamera(plan, settings, changes)]
        lineup.feeds.append(self._feed(len(self.cameras) - 1, opened, []))
        for index, feed in enumerate(lineup.feeds[:-1]):  # their lines' ids depend on the number of cameras
            self._renew(lineup, index, present_regions(feed.view))
        self._loop.show_draft(lineup)
        return name

    def adopt(self, regions: list[Region]) -> None:
        """Make the draft the saved set-up, with its regions as they were written to the config."""
        loop, saved = self._loop, self._loop.saved
        if (draft := loop.draft) is None:
            return
        renamed = {old: new for old, new in self.name_changes().items() if new}
        # A step is a correction if the owner typed it, or if a new region has taken the name of an old one.
        corrected = {name: used for name, used in self._typed.items() if name in self._saved_names}
        corrected |= {one.name: False for one in saved.regions if one.name not in self._saved_names}
        kept = self._saved_memories()
        memories = kept | {
            name: tried
            for name, tried in draft.memories().items()
            if name not in kept
            or name in self._typed
            or (name in self._edited and tried.value.time > kept[name].value.time)
        }

        feeds, renewed = [], set()
        shares = regions_by_camera(regions, [feed.name for feed in draft.feeds])
        for index, (share, twin) in enumerate(zip(shares, draft.feeds, strict=True)):
            if self._is_as_saved(index):
                feeds.append(saved.feeds[index])
                # An edited region starts afresh from what the owner saw in the draft.
                feeds[-1].set_regions(tuple(one for one in share if not self._is_touched(one)))
                renewed |= {one.name for one in share if self._is_touched(one)}
                feeds[-1].set_regions(share)
            else:
                feeds.append(self._feed(index, twin.source, share, twin))
                renewed |= {one.name for one in share}
        for feed in feeds:
            feed.set_fields(draft.view.fields)
        adopted = Lineup(feeds)
        for name, memory in memories.items():
            if name in renewed:
                adopted.remember(name, memory)
            else:
                adopted.values.restore(memory.value)
        event = status("saved", "the set-up was changed on the live page", adopted.view.time)
        events = [replace(event, details={**event.details, "renamed": renamed}) if renamed else event]
        events += adopted.camera_changes_since(saved)
        for value in adopted.values.present:
            if value.region in corrected and value.value is not None:
                events.append(adopted.value_set(value.region, value.value, really_used=corrected[value.region]))
        loop.adopt(adopted, events)
        self._saved_cameras = [replace(camera, changes={}) for camera in self.cameras]
        self._forget()

    def discard(self) -> None:
        loop = self._loop
        loop.drop_draft()
        for index, (camera, feed) in enumerate(zip(self._saved_cameras, loop.saved.feeds, strict=True)):
            if (wanted := _oriented_as(camera.opened, camera.plan.settings)) != camera.opened:
                self._reopen(feed.source, replace(camera.plan, settings=wanted), loop.saved)
                self._saved_cameras[index] = replace(camera, opened=wanted)
        self._forget()

    def _has(self, name: str) -> bool:
        return any(region.name == name for region in (self._loop.draft or self._loop.saved).regions)

    def _saved_region(self, name: str) -> Region | None:
        return next((one for one in self._loop.saved.regions if one.name == self._saved_names.get(name)), None)

    def _continues(self, region: Region) -> bool:
        """Tell whether a region of the draft has the values of a saved one."""
        return (old := self._saved_region(region.name)) is not None and scale_of(old) == scale_of(region)

    def _saved_memories(self) -> dict[str, Memory]:
        """Give the saved lineup's values that regions of the draft continue, by the draft's names."""
        memories, regions = self._loop.saved.memories(), (self._loop.draft or self._loop.saved).regions
        names = {region.name: self._saved_names[region.name] for region in regions if self._continues(region)}
        return {name: memories[old] for name, old in names.items() if old in memories}

    def _is_touched(self, region: Region) -> bool:
        """Tell whether a region was edited, or is read only when an edited one says so."""
        return any(name in self._edited for name in (region.name, *(region.when or ())))

    def _is_as_saved(self, index: int) -> bool:
        """Tell whether a camera of the draft gives the same picture, under the same name, as the saved one."""
        if len(self.cameras) != len(self._saved_cameras) or self._loop.draft is None:
            return False
        same_source = self._loop.draft.feeds[index].source is self._loop.saved.feeds[index].source
        return same_source and same_orientation(
            self.cameras[index].plan.settings, self._saved_cameras[index].plan.settings
        )

    def _copy_of_saved(self) -> Lineup:
        saved = self._loop.saved
        feeds = enumerate(saved.feeds)
        lineup = Lineup([self._feed(index, feed.source, present_regions(feed.view), feed) for index, feed in feeds])
        for name, memory in saved.memories().items():
            lineup.remember(name, memory)
        return lineup

    def _feed(self, index: int, source: Source, regions: Iterable[Region], like: Feed | None = None) -> Feed:
        """Make a camera's feed, with a new stream. It goes on from the time and the picture of `like`."""
        camera, settings = self.cameras[index], self.cameras[index].plan.settings
        stream = Stream((self._loop.draft or self._loop.saved).feeds[0].stream.reader, self._config.stream, regions)
        grey = len(self.cameras) > 1 and settings.colour is False
        place = index, len(self.cameras)
        feed = Feed(source, stream, camera.plan.name, place, grey=grey, ids_after=self._loop.last_id)
        if not same_orientation(camera.opened, settings):
            feed.turn = partial(turn_frame, before=camera.opened, after=settings)
        if like is not None:
            feed.carry_on_from(like)
        return feed

    def _renew(self, lineup: Lineup, index: int, regions: list[Region]) -> None:
        """Give a camera of the draft a new stream, which starts from the values of the old one."""
        memories, old = lineup.memories(), lineup.feeds[index]
        lineup.feeds[index] = self._feed(index, old.source, regions, old)
        lineup.values.forget_lines()
        for region in regions:
            if region.name in memories:
                lineup.remember(region.name, memories[region.name])

    def _check_free(self, source: str | None) -> None:
        for camera in (*self.cameras, *self._saved_cameras):
            if camera.plan.source == source and source != "demo" and "://" not in str(source):
                raise SettingsError("that camera is in use already; to go back to it, discard the changes")

    def _open(self, plan: CameraPlan) -> Source:
        watch = self._config.watch
        if plan.source == "demo":  # it must not come to its end, and the watch with it
            watch = replace(watch, realtime=True, loop=True)
        return open_camera(plan, watch, wait=True)

    def _replace_source(self, feed: Feed, plan: CameraPlan) -> None:
        """Give a feed of the draft another source. The saved lineup goes on with the one that it has."""
        self._check_free(plan.source)
        source = self._open(plan)
        if all(feed.source is not other.source for other in self._loop.saved.feeds):
            feed.close()
        feed.go_on_with(source)
        feed.view = replace(feed.view, problem="")

    def _reopen(self, old: Source, plan: CameraPlan, lineup: Lineup) -> None:
        """Open a source again with other settings, for every feed that has it."""
        old.close()  # first, because a device can be open only once
        try:
            source = self._open(plan)
        except Error as error:
            source = AbsentSource(str(error), live=True)
        for index, feed in enumerate(self._loop.saved.feeds):
            if feed.source is old:
                feed.go_on_with(source)
                self._saved_cameras[index] = replace(self._saved_cameras[index], opened=plan.settings)
        for feed in lineup.feeds:
            if feed.source is old:
                feed.go_on_with(source)


def _oriented_as(opened: CameraSettings, settings: CameraSettings) -> CameraSettings:
    return replace(settings, rotation=opened.rotation, mirror=opened.mirror, crop=opened.crop)
