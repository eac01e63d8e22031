"""Who is moved: by the current rule, and by encouragement at all."""

from ui import navigation, widgets
from ui.compare.classical import pair_choice
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.moved import is_today
from ui.wording.words import Words


def show_moved(visitor: Visitor, words: Words) -> None:
    study, today = visitor.workspace.study, is_today(visitor.workspace)
    if study.a.kind == "discrete":
        widgets.say(
            "To say who is moved needs a treatment that is binary or an amount, and "
            f"{words.names.quoted(study.treatment)} has categories."
        )
        navigation.link("data", "Choose the values that count as treated")
    elif today and not study.z.levels:
        widgets.say("The current rule is today's, which moves nobody.")
        navigation.link("explore", "Shift the encouragement on Explore")

    def pair() -> None:
        if today:
            two = len(study.z.levels) == 2
            against = "encouraging everybody against nobody" if two else "one arm against another"
            widgets.remark(f"The current rule is today's, so this is about {against}.")
        pair_choice(visitor, words)

    show(words, "estimate", "Who is moved", {"pair": pair}, wait="Working out who is moved…")
