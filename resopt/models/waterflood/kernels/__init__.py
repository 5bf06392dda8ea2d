"""A compiled oil-water simulator with an adjoint. docs/fast-model.md gives its equations.

Units are m3, bar, day and cP throughout. Nodes are the cells followed by the wells, and edges are
the faces between cells together with the wells' connections.
"""
