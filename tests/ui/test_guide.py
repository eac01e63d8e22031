"""The figures in docs/guide.md are those that the dashboard shows.

The sample opens with the guide's roles and names. `benchmarks/pictures.py` starts from the upload.
"""

import pytest

from tests.manual import GUIDE, figures, not_shown
from ui.analysis.rules import SavedFromToday


def test_a_figure_is_read_whole_with_its_sign_and_interval():
    text = "In 1991, 9,275 saw \u2212$1,740 (+$860 to\n+$2,630), and 39.2% had a 401(k)."
    assert figures(text) == ["9,275", "-$1,740 (+$860 to +$2,630)", "39.2%"]


@pytest.mark.slow
def test_every_figure_of_the_guide_is_on_a_page(visit):
    app = visit("compare")
    mine = SavedFromToday(shares=[[1 - p, p] for p in (0, 0, 0.6, 1)])
    app.workspace.keep("My rule", mine)
    seen = [app.slide(mine).everything]
    shown = {name: figures(" ".join(cells)) for name, *cells in app.tables[0][1:]}
    assert [*shown] == ["Today", "Nobody", "Everybody", "My rule"]
    for name, (offered, uptake, *outcomes) in shown.items():
        row = f"| {name} | {offered} | {uptake.split()[0]} | {' | '.join(outcomes)} |"
        assert row in GUIDE.read_text("utf-8")
    assert not_shown(seen[0]), "some figures are on the pages that are still to come"

    seen.append(app.go("estimate").pick("Hidden causes").text)
    assert "about a fifth as strong as “Income”" in seen[-1]

    # In one change, since each control that is typed in would search for a rule again.
    prices = {"offer_cost": [[0, 300]] * 4, "worth": 100, "amount": 1e6 / app.workspace.study.n}
    app.workspace.change(budget=app.workspace.budget.but(money=True, priced=True, **prices))
    seen += [app.go("decide").text, *(heading.value for heading in app.app.subheader)]
    assert app.errors == []
    assert not_shown("\n".join(seen).replace("\\", "")) == []
