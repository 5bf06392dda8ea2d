"""The paper's studies and `compare`, with their tables and figures."""
