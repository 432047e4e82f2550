"""Those networks in Stable-Baselines3. Importing its modules needs torch."""
