"""The trade-off between the NPV and a total: `resopt pareto`."""
