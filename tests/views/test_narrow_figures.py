import html
import re

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ui.figures.base import axis, finish, listed_axis
from ui.figures.labels import Labels
from ui.figures.narrow import narrow_layout

NAMES = ["<b>Costs</b> of $5 & %{y} or more", "Short"]


def test_panels_are_stacked_with_their_names_which_stay_text():
    figure = make_subplots(1, 2, shared_yaxes=True)
    figure.update_yaxes(**listed_axis(NAMES)).update_xaxes(**axis("word " * 11))
    before = finish(figure).to_json()
    narrow = go.Layout(narrow_layout(figure))
    assert figure.to_json() == before  # a figure may be kept, and shown again on a wide screen
    assert narrow.xaxis.domain == narrow.xaxis2.domain == (0, 1)
    assert 0 == narrow.yaxis2.domain[0] < narrow.yaxis2.domain[1] < narrow.yaxis.domain[0] < 1
    assert narrow.yaxis2.showticklabels and narrow.xaxis.title.text.count("<br>") == 1
    lines = narrow.yaxis2.ticktext[0].split("<br>")
    assert len(lines) > 1 and not re.search(r"[<$]|%\{", "".join(lines))
    assert html.unescape(" ".join(lines)) == NAMES[0]


def test_a_label_takes_a_free_side_inside_the_plot_or_is_left_out():
    middle, corner = (0.5, 0.5), (0.99, 0.99)
    labels = Labels((0, 1), (0, 1), [middle, corner])
    for name in "abcde":
        labels.add(name, [middle])
    labels.add("last", [middle, corner])
    trace = labels.trace()
    assert trace.text == ("a", "b", "c", "d", "last") and len(set(trace.textposition[:4])) == 4
    assert (trace.x[-1], trace.textposition[-1]) == (0.99, "bottom left")
