"""Turning the outcomes of reading into the bytes of a result file, while failures are reported and counted."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from edge_ocr.apps.batch.inputs import Input, chosen_pages
from edge_ocr.apps.batch.output import unless_empty
from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.batch.work import Job, Outcome
from edge_ocr.common.errors import Error, InputError
from edge_ocr.export import FORMATS
from edge_ocr.export.sheet import Sheet
from edge_ocr.export.structured import field_csv_chunks


class ResultWriter:
    """Encodes the pages of a job. `report` is given each failure and warning, and `failures` counts the former.

    Set `in_place` if the result is to replace the input.
    """

    def __init__(self, job: Job, report: Callable[[object], None]) -> None:
        self._job, self._report = job, report
        self.in_place = False
        self._warned: set[tuple[str, str]] = set()
        self.failures = 0

    def fail(self, error: Error) -> None:
        """Report a failure and count it."""
        self.failures += 1
        self._report(error)

    def chunks(
        self, outcomes: Iterable[Outcome], inputs: dict[int, Input], progress: Progress, folder: Path | None
    ) -> Iterator[bytes] | None:
        """Return the content of one result file, or None if no page was read.

        `inputs` are that file's inputs by their position, and `folder` is where temporary files may go.
        """
        if self._job.format == "pdf" and any(item.is_pdf for item in inputs.values()):
            return unless_empty(self._overlaid(outcomes, inputs, progress, folder))
        if (sheets := unless_empty(self._sheets(outcomes, progress))) is None:
            return None
        if self._job.format == "csv" and self._job.settings.fields:
            return field_csv_chunks(sheets, [field.name for field in self._job.settings.wanted_fields])
        if self._job.format == "csv":
            sheets = self._noting_tables(sheets)
        format = FORMATS[self._job.format]
        return format.chunks(sheets, titles=len(inputs) > 1) if format.has_titles else format.chunks(sheets)

    def _noting_tables(self, sheets: Iterable[Sheet]) -> Iterator[Sheet]:
        for name, pages in itertools.groupby(sheets, lambda sheet: sheet.name):
            has_table = False
            for sheet in pages:
                has_table |= bool(sheet.page.tables)
                yield sheet
            if not has_table:
                self._report(f"{name}: no table was found; --format layout keeps all text in its place")

    def _sheets(self, outcomes: Iterable[Outcome], progress: Progress) -> Iterator[Sheet]:
        for outcome in outcomes:
            progress.advance(outcome.share)
            if isinstance(outcome.result, Sheet):
                sheet = outcome.result
                if sheet.warning and (sheet.name, sheet.warning) not in self._warned:
                    self._warned.add((sheet.name, sheet.warning))
                    with progress.hidden():
                        self._report(f"{sheet.name}: {sheet.warning}")
                yield sheet
            else:
                with progress.hidden():
                    self.fail(outcome.result)

    def _signature_broken(self, name: str) -> None:
        if self.in_place:
            raise InputError(
                f"{name}: is signed, and a change would end the signature; write the result to another file"
            )
        self._report(f"{name}: its digital signature is not valid in the changed copy")

    def _overlaid(
        self, outcomes: Iterable[Outcome], inputs: dict[int, Input], progress: Progress, folder: Path | None
    ) -> Iterator[bytes]:
        from edge_ocr.export.pdf_overlay import Part, overlay_chunks

        def parts() -> Iterator[Part]:
            for position, group in itertools.groupby(outcomes, lambda outcome: outcome.position):
                item = inputs[position]
                choose: Callable[[int], Sequence[int]] = partial(chosen_pages, self._job.pages, name=item.name)
                if sheets := unless_empty(self._sheets(group, progress)):
                    yield Part(item.name, sheets, item.source if item.is_pdf else None, choose)

        try:
            yield from overlay_chunks(
                parts(),
                replace_text=self._job.force_ocr,
                folder=folder,
                on_signed=self._signature_broken,
                fail=self.fail,
            )
        except OSError as error:
            raise Error(f"{folder or 'the temporary folder'}: cannot write: {error.strerror or error}") from None
