import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.browser.printing import printed
from ui.analysis.choices import Fitting, Roles
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.blocks.kinds import Figure, Heading
from ui.blocks.table import Table
from ui.files import blocks, html_report


@pytest.fixture(scope="module")
def report(browser):
    """With four arms its tables are wide, and with many strata its figures are tall."""
    rng, arms, n = np.random.default_rng(0), ["none", "letter", "telephone", "visit"], 4000
    table = pd.DataFrame({"z": rng.choice(arms, n), "a": rng.choice(arms, n)})
    table = table.assign(site=rng.integers(36, size=n), pay=rng.normal(5e6, 1e6, n))
    source = Source.of_file(File("data.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="pay", strata=["site"])
    workspace = Workspace.start(source, roles, Fitting(learner="saturated", folds=1))
    for name, rule in list(workspace.extremes().items())[:1]:
        workspace.keep(name, rule)
    sheets = printed(browser, html_report(workspace))
    return blocks(workspace), sheets


def numbers(text):
    return Counter(re.findall(r"\d+(?:[,.]\d+)+", text))


def test_every_number_of_every_table_is_on_paper(report):
    parts, sheets = report
    tables = [part for part in parts if isinstance(part, Table) and part.display != "download"]
    cells = [cell for table in tables for cell in table.reading().to_numpy().ravel()]
    wanted = numbers(" ".join(cells))
    assert wanted.total() > 500
    assert not wanted - numbers(" ".join(sheets))


def test_a_heading_is_on_one_sheet_with_its_whole_figure(report):
    parts, sheets = report
    sheets = ["".join(sheet.split()) for sheet in sheets]
    marks = [part for part in parts if isinstance(part, Heading | Figure)]
    pairs = [pair for pair in pairwise(marks) if [*map(type, pair)] == [Heading, Figure]]
    assert len(pairs) >= 2
    for heading, figure in pairs:
        title = "".join(heading.text.split())
        (sheet,) = [sheet for sheet in sheets if title in sheet]
        axis = figure.draw().layout.xaxis.title.text
        assert "".join(axis.split()) in sheet.partition(title)[2]
