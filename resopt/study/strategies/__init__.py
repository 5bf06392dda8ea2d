"""Ways to spend the budget of real simulations."""
