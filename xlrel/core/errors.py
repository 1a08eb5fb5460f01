"""The errors and the warning that xlrel raises, and helpers for their messages."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self


class Message(str):
    """The text "summary: cause; advice", which keeps its parts so that a caller can replace one."""

    summary: str
    cause: str
    advice: str

    def __new__(cls, summary: str, *, cause: str = "", advice: str = "") -> Self:
        message = super().__new__(cls, summary + (cause and f": {cause}") + (advice and f"; {advice}"))
        message.summary, message.cause, message.advice = summary, cause, advice
        return message

    def without_advice(self) -> "Message":
        return Message(self.summary, cause=self.cause)


class XlrelError(Exception):
    """Base of every error that xlrel raises on purpose. The message says what to do."""

    @property
    def message(self) -> Message:
        """The Message that the error was raised with. Plain text counts as a summary alone."""
        return self.args[0] if self.args and isinstance(self.args[0], Message) else Message(str(self))


class ModelError(XlrelError, ValueError):
    """The input is wrong or ambiguous. A worksheet shows #VALUE!."""


class AnalysisError(XlrelError):
    """The input is valid, but the method found no answer. A worksheet shows #NUM!."""


class OutOfTime(AnalysisError):
    """The budget ended. No method may catch this and answer with less work."""


class FileError(XlrelError):
    """A file, or the command line, cannot be read or written. The command exits with status 2."""


class ReliabilityWarning(UserWarning):
    """A result was returned, but its numbers may be wrong."""


def attempt(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Call the function, and return its result or the XlrelError that it raised. OutOfTime is not caught."""
    try:
        return function(*args, **options)
    except OutOfTime:
        raise
    except XlrelError as error:
        return error


def suggestion(word: str, choices: Iterable[str]) -> str:
    """' (did you mean x?)' for the choice most like `word`, or nothing."""
    import difflib

    by_folded = {choice.casefold(): choice for choice in choices}
    close = [key for key in by_folded if sorted(key) == sorted(word.casefold())] or difflib.get_close_matches(
        word.casefold()[:100], by_folded, n=1
    )
    return f" (did you mean {by_folded[close[0]]}?)" if close else ""


def listing(names: Sequence[object], most: int = 5) -> str:
    return ", ".join([*map(str, names[:most]), *(["..."] if len(names) > most else [])])


def quoted(text: object, length: int = 40) -> str:
    """A user's text, short enough to leave room in a message for the advice."""
    shown = str(text)
    return f'"{shown}"' if len(shown) <= length else f'"{shown[: length - 3]}..."'
