"""Games, parameters and closed-form theory: what is simulated, but not how."""
