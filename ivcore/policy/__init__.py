"""Choosing a rule for a budget, valuing and comparing rules, and drawing up a list."""
