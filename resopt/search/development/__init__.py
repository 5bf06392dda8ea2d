"""The search for which wells to drill, move and convert."""
