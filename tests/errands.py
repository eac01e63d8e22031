class Errands:
    """Steps that are the same with a browser and without, made of either driver's verbs."""

    def load(self, path, instrument, treatment, outcome, covariates=(), strata=(), confirm=True):
        """Upload a file on Data and assign its roles."""
        self.go("data").pick("My own file").upload(path)
        self.choose("Encouragement (Z)", instrument).choose("Treatment (A)", treatment)
        self.choose("Outcome (Y)", outcome).choose("Covariates (W)", *covariates)
        self.choose("Strata", *strata)
        return self.click("Confirm these roles") if confirm else self
