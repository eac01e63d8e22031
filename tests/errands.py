import re


class Errands:
    """Steps that are the same with a browser and without, made of either driver's verbs."""

    def load(self, path, instrument, treatment, outcome, covariates=(), strata=(), confirm=True):
        """Upload a file on Data and assign its roles."""
        self.go("data").pick("My own file").upload(path)
        self.choose("Encouragement (Z)", instrument).choose("Treatment (A)", treatment)
        self.choose("Outcome (Y)", outcome).choose("Covariates (W)", *covariates)
        self.choose("Strata", *strata)
        return self.click("Confirm these roles") if confirm else self

    def prepare(self, step, choices, name=None):
        """Add a step on Data, from its menu entry and {a box's label: what to choose in it}."""
        self.choose("Make a new column", step)
        for label, chosen in choices.items():
            self.choose(label, *([chosen] if isinstance(chosen, str) else chosen))
        if name:
            self.type("Name the new column", name)
        return self.click("Add this step")

    @property
    def two_stage(self):
        """As Compare's classical view shows it: the estimate, and the ends of its interval."""
        text = self.text.replace("\u2212", "-")
        row = re.search(r"^.*(2SLS|[Tt]wo-stage).*\t.*$", text, re.MULTILINE)[0]
        return [float(cell) for cell in re.findall(r"[-+]?\d+\.\d+", row)[:3]]
