"""The rock, the fluids and the aquifers, and their states as the simulator wrote them."""
