"""A compiled oil-water simulator with an adjoint.

Equation numbers are those of docs/fast-model-equations.md, which also lists the variables' names.
Units are m3, bar, day and cP throughout. Nodes are the cells followed by the wells, and edges are
the faces between cells together with the wells' connections.
"""
