"""What is wanted: the realizations, their economics, the constraints and the objective."""
