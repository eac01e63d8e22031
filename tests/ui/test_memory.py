import pytest

from ui.tabs import memory
from ui.tabs.hosting import HOSTING, in_words


def test_uploads_that_are_being_read_count_towards_the_cap(monkeypatch):
    monkeypatch.setattr(memory, "in_use", lambda: 1000)
    monkeypatch.setattr(HOSTING, "max_memory", 1600)
    with memory.room_for(100), pytest.raises(memory.ServerFullError), memory.room_for(100):
        pass
    with pytest.raises(KeyError), memory.room_for(100):
        raise KeyError
    with memory.room_for(120):  # neither failure kept its room
        pass


def test_a_time_is_said_in_its_largest_whole_unit():
    said = [in_words(seconds) for seconds in (43200, 3600, 5400, 90)]
    assert said == ["12 hours", "1 hour", "90 minutes", "90 seconds"]
