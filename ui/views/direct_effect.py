"""What becomes of the LATE if the encouragement also acts on the outcome directly."""

from functools import partial

from ui.blocks.code import Call
from ui.blocks.columns import Amounts, Estimates, Keys
from ui.blocks.kinds import Control, Figure, Heading, Only, Text
from ui.figures.direct_effect import late_line
from ui.views.classical import answers_of
from ui.views.tables import results_table
from ui.views.view import Blocks
from ui.wording.direct_effect import DirectEffect, late_under_direct_effects
from ui.wording.words import Words


def direct_effect(words: Words) -> Blocks:
    if (direct := DirectEffect.of(words)) is None:
        return
    yield Heading("What if the encouragement acts directly?")
    yield Text("", "finding", lead=direct.verdict())
    yield Control("direct effect")
    yield Text(direct.result())
    figure = Figure("direct_effect", "The LATE for each direct effect", partial(late_line, direct))
    yield figure if direct.chosen else Only("page", figure)
    effects = {"None": 0.0}
    if direct.chosen:
        effects["As chosen"] = direct.chosen
    if direct.doubtful_at:
        effects["Enough for doubt"] = float(direct.doubtful_at)
    effects["Enough to erase it"] = float(direct.whole.value)
    answers = answers_of(words.workspace, direct.answers)
    numbers = Call(late_under_direct_effects, answers, effects).run()
    interval = f"{words.confidence} Anderson-Rubin set"
    yield results_table(
        words,
        "Direct effect",
        numbers,
        numbers.value.index,
        [Amounts("Its size", "size"), Estimates("LATE", Keys.bare("late"), interval=interval)],
        stub=["Direct effect"],
        caption="The LATE under a direct effect",
        display="download",
    )
