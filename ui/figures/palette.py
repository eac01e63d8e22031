"""One colour a concept, from Okabe and Ito's set, which colour-blind readers can tell apart."""

TODAY = "#858585"
RULE = "#1A7FC0"
REACHABLE = "#009E73"
TARGET = "#D55E00"
UNTARGETED = "#E69F00"
TRUTH = "#CC79A7"
SCALE = "Cividis"
"""For an amount shown as a colour."""


def faint(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
