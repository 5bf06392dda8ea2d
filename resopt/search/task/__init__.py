"""What every strategy works with: a problem, a budget and a history."""
