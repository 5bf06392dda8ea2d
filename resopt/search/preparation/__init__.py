"""Poses the problem, and brings a run's folder to where its search can begin or go on."""
