"""Ways to spend the budget. Each takes one context."""
