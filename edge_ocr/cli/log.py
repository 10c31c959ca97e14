"""The package's log, on standard error."""

import logging

from edge_ocr.cli import report


class _Reporter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            report(record.getMessage())
        except OSError:  # a full disk under the log must not stop the camera
            return


def log_to_stderr() -> None:
    """Say each message of the package's logger as one line on standard error."""
    log = logging.getLogger("edge_ocr")
    log.handlers, log.propagate = [_Reporter()], False
    log.setLevel(logging.INFO)
