"""The calculator and end-of-day as Faust agents, with their recovery."""
