"""The backward solution over all time steps, and the gradient that it gives."""
