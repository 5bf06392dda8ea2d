"""What a well would earn that the simulation did not have, from the adjoint's values of the cells.

docs/opportunities.md has the method.
"""
