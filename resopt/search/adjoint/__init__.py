"""The search on the simulator, with the adjoint gradient of each simulation."""
