"""The search on the fast model, whose results the simulator confirms."""
