import html
import re

import pandas as pd

from ui import screen, widgets


def test_on_a_phone_a_wide_table_is_stacked_with_every_cell_under_its_name(monkeypatch):
    shown = []
    monkeypatch.setattr(screen, "is_narrow", lambda: True)
    monkeypatch.setattr(widgets.st, "html", shown.append)
    long = "<img> " + "a sentence " * 5
    rows = pd.Index(["<i>one</i>", "two"], name="<u>")
    frame = pd.DataFrame({"<b>": ["1 & 2", ""], "Why": [long, "no"]}, rows)
    widgets.table(frame)
    texts = [html.unescape(text) for text in re.split(r"<[^>]*>", shown[0]) if text]
    assert texts == ["<u>", "<i>one</i>", "<b>", "1 & 2", "Why", long, "two", "Why", "no"]
    widgets.table(frame[["<b>"]])
    widgets.table(frame, raw=True)
    assert ["stacked" in table for table in shown] == [True, False, False]
