"""How far an estimate can be trusted: bounds under a hidden cause, and other fits."""
