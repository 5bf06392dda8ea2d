"""RDFOA, its ablations and its competitors. docs/algorithms.md gives their sources."""
