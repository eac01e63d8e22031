"""Driving the real pages with no browser, through Streamlit's AppTest.

It has the verbs of the browser's driver, and suits any test that needs no JavaScript.
"""

import json
import re
from html import unescape
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qsl

from streamlit.delta_generator import DeltaGenerator
from streamlit.testing.v1 import AppTest

from ivcore.folders import DASHBOARD
from tests.errands import Errands


def plain(markdown):
    """As it reads on the page, without the escapes that keep users' text from being markup."""
    return re.sub(r"\\(.)|\*\*|\u2060", lambda match: match[1] or "", markdown)


def _rows(html):
    cells = re.sub(r"</t[dh]>", "\t", html).replace("\t</tr>", "\n")
    return unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", cells, flags=re.DOTALL))


def _strings(data):
    if isinstance(data, dict):
        data = [] if "bdata" in data else list(data.values())
    if isinstance(data, list):
        return [text for part in data for text in _strings(part)]
    return [data] * isinstance(data, str)


class Pages(Errands):
    """One visitor."""

    def __init__(self, route=""):
        page, _, query = route.partition("?")
        self.app = AppTest.from_file(str(DASHBOARD / "app.py"), default_timeout=180)
        self.app.query_params.update(parse_qsl(query))
        self.app.switch_page(f"pages/{page or 'explore'}.py")
        self.settle()

    @property
    def visitor(self):
        return self.app.session_state["visitor"]

    @property
    def workspace(self):
        return self.visitor.workspace

    def settle(self):
        """Run the page, and again once any work that it started is done."""
        self.app.run()
        while (job := self.visitor.job) is not None:
            assert job.done(180), "the work never ended"
            self.app.run()
        return self

    def go(self, name):
        self.app.switch_page(f"pages/{name}.py")
        return self.settle()

    def find(self, label, *kinds):
        """The first widget of these kinds with this label or, failing that, part of one."""
        widgets = [widget for kind in kinds for widget in getattr(self.app, kind)]
        exact = [widget for widget in widgets if label == plain(widget.label)]
        matches = exact or [widget for widget in widgets if label in plain(widget.label)]
        assert matches, f"no {label!r} among {[plain(widget.label) for widget in widgets]}"
        return matches[0]

    def click(self, name):
        button = self.find(name, "button")
        assert not button.disabled
        button.click()
        return self.settle()

    def pick(self, text, nth=0):
        """A radio option, a view or a checkbox, by its label."""
        groups = (*self.app.radio, *self.app.segmented_control)
        if found := [(g, o) for g in groups for o in g.options if text in plain(o)]:
            return self._set(*found[nth])
        self.find(text, "checkbox", "toggle").set_value(True)
        return self.settle()

    def choose(self, label, *options):
        """From a select box, or several from a multiple one."""
        for text in options:
            box = self.find(label, "selectbox", "multiselect")
            option = text if text in box.options else next(o for o in box.options if text in o)
            self._set(box, option)
        return self

    def _set(self, widget, option):
        if widget.type == "multiselect":
            widget.select(option)
        else:
            widget.set_value(option)
        return self.settle()

    def type(self, label, value):
        self.find(label, "text_input", "number_input", "slider").set_value(value)
        return self.settle()

    def slide(self, rule):
        """What letting go of the live sliders does, which are JavaScript."""
        self.workspace.change(rule=rule)
        return self.settle()

    def upload(self, *paths, nth=0):
        """In place of the files that one of the page's uploaders has."""
        files = [(Path(path).name, Path(path).read_bytes(), "") for path in paths]
        self.app.file_uploader[nth].set_value(files if len(files) > 1 else files[0])
        return self.settle()

    def download(self, name, folder, nth=0):
        """What a button with this in its label saves. AppTest cannot press one."""
        draw = DeltaGenerator._download_button  # noqa: SLF001
        with patch.object(DeltaGenerator, draw.__name__, autospec=True, side_effect=draw) as button:
            self.settle()
        given = [c.kwargs for c in button.call_args_list if name in c.kwargs["label"]][nth]
        make, file = given["data"], given["file_name"]
        data, path = make(), Path(folder) / file
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    def options(self, kind, nth=0):
        return [plain(option) for option in getattr(self.app, kind)[nth].options]

    def traces(self, name, field="name"):
        """The names of a figure's traces, or another of their fields."""
        charts = self.app.get("plotly_chart")
        (spec,) = (
            chart.proto.spec for chart in charts if chart.proto.id.endswith(f"figure {name}")
        )
        return [trace.get(field) for trace in json.loads(spec)["data"]]

    @property
    def tables(self):
        """Each as rows of cells, headings first."""
        shown = [_rows(part.value) for part in self.app.html if "<table" in part.value]
        return [[row.split("\t") for row in table.splitlines()] for table in shown]

    @property
    def text(self):
        kinds = ("title", "header", "markdown", "caption", "info", "success", "warning", "error")
        parts = [part.value for kind in kinds for part in getattr(self.app, kind)]
        parts += [part.label for part in self.app.expander]
        rows = ["\t".join(row) for table in self.tables for row in table]
        return "\n".join([*map(plain, parts), *rows])

    @property
    def everything(self):
        """`text`, with the words in controls, in figures and in what the live views are sent."""
        parts = [self.text]
        for kind in ("button", "selectbox", "radio", "number_input", "text_input", "metric"):
            for widget in getattr(self.app, kind):
                parts += map(plain, [widget.label, *getattr(widget, "options", [])])
        for chart in self.app.get("plotly_chart"):
            parts += _strings(json.loads(chart.proto.spec))
        for view in self.app.get("bidi_component"):
            parts += _strings(json.loads(view.proto.json))
        return "\n".join(parts)

    @property
    def errors(self):
        return [plain(part.value) for part in (*self.app.error, *self.app.exception)]
