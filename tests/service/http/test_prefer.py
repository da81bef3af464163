import pytest

from dendrocut_service.http.prefer import preferred_wait


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("wait=30", 30),
        ("respond-async, WAIT = 2.5; x=1", 2.5),
        ('wait="7"', 7),
        ("wait=" + "9" * 400, 60),
        ("wait=-1", 0),
        ("wait=nan", 0),
        ("nowait=5", 0),
        ("", 0),
    ],
)
def test_wait_is_read_capped_or_ignored(header, seconds):
    assert preferred_wait(header, longest=60) == seconds
