"""The command line: it reads the options and prints the results."""
