"""The adjoint's loops over cells, faces and connections, on arrays alone."""
