"""What one check found."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class CheckResult:
    """The result of one check. `level` is "ok", "warn" or "fault", and the last two come with a `cure`."""

    level: str
    topic: str
    text: str
    cure: str = ""

    def __str__(self) -> str:
        line = f"{self.level.upper() if self.cure else self.level:<6}{self.topic:<10}{self.text}"
        return f"{line}\n{'':16}cure: {self.cure}" if self.cure else line


def fine(topic: str, text: str) -> CheckResult:
    return CheckResult("ok", topic, text)


def warn(topic: str, text: str, cure: str) -> CheckResult:
    return CheckResult("warn", topic, text, cure)


def fault(topic: str, text: str, cure: str) -> CheckResult:
    return CheckResult("fault", topic, text, cure)
