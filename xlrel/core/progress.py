"""What this process is working on. The work only notes it here, and whoever shows progress looks now and then."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Description = Callable[[], str]
_open: list[Description] = []


@contextmanager
def doing(description: Description) -> Iterator[None]:
    _open.append(description)
    try:
        yield
    finally:
        _open.remove(description)


def described() -> str:
    """Describe the outermost task in progress, followed by the innermost one."""
    now = _open.copy()
    return ": ".join(description() for description in now[:1] + now[1:][-1:])
