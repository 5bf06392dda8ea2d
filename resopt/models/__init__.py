"""Models that give the NPV with its gradient. They propose schedules; the simulator judges them."""
