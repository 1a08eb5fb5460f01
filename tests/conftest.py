import pytest

from xlrel.batch.output import progress_line


@pytest.fixture(autouse=True)
def no_progress_on_a_slow_machine(monkeypatch):
    """Tests read standard error, which must not depend on how long they take."""
    monkeypatch.setattr(progress_line, "_IN_A_LOG", (3600.0, 3600.0))
