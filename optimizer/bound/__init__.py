"""The Lagrangian lower bound: what no plan on the budget can beat."""
