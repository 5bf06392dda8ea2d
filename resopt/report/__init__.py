"""One run's tables, figures and report.html, from its store."""
