"""What a report says around its results: the data, the assumptions and the methods."""

from ui.blocks.code import Code
from ui.blocks.kinds import Facts, Heading, Text, Warnings
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording import inputs, methods
from ui.wording.words import Words

SIMULATED = "Simulated data. No result here is about real people."
_PAPER = "Meixide and van der Laan (2025), Causal inference via implied interventions"


def question(words: Words) -> str:
    """The user's own, or else one made from the roles."""
    workspace, quoted = words.workspace, words.names.quoted
    study = workspace.study
    ends = quoted(study.treatment, study.outcome) if study.y else quoted(study.treatment)
    default = f"What would a different rule for {quoted(*study.instruments)} do to {ends}?"
    return workspace.analysis.question or default


def data(words: Words) -> Blocks:
    workspace = words.workspace
    yield Heading(question(words), top=True)
    if workspace.simulated:
        yield Warnings([SIMULATED])
    yield Heading("Data and exclusions")
    yield Facts(inputs.facts(workspace))
    yield Warnings(words.fit_warnings)
    needs = Variables(workspace).fit.code.needs
    yield Code('for warning in fit.warnings:\n    print("Warning:", warning)', needs)


def assumptions(words: Words) -> Blocks:
    yield Heading("What this assumes")
    yield Facts(list(methods.assumptions(words.names).items()))
    yield Text(methods.NOT_ASSUMED, "remark")


def method(words: Words) -> Blocks:
    origin = words.workspace.analysis.data
    yield Heading("Methods")
    yield Text(methods.paragraph(words.workspace))
    yield Text(f"{_PAPER}, arXiv:2506.21501.", "remark")
    yield Text(f"{methods.versions()}.", "remark")
    for file in (*origin.files, *origin.joined):
        yield Text(f"SHA-256 of {file.name}: {file.sha256}", "remark")
