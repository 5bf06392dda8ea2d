"""The equations of the wells, the groups and the network in one time step."""
