"""The fast model, for oil and water. This folder reads the deck, and `kernels` computes."""
