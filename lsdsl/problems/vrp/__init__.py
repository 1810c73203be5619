"""Vehicle routing with capacities, time windows and a limited fleet."""
