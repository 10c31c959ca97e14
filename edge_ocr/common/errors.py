"""Errors that a user can cause. Each message is one line that names the thing and the cause."""


class Error(Exception):
    """Base of every such error. The command line prints the message and exits with `exit_code`."""

    exit_code = 1


class InputError(Error):
    """A file, picture or camera cannot be used."""


class SettingsError(Error, ValueError):
    """A wrong call: an unknown setting, a value out of range, a bad pattern."""

    exit_code = 2


class MissingExtraError(Error):
    """A feature needs an optional package."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(f'{feature} needs the {extra} extra: in the edge_ocr folder, run pip install ".[{extra}]"')
        self.feature, self.extra = feature, extra

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        # Worker processes send their errors back by pickle.
        return type(self), (self.feature, self.extra)
