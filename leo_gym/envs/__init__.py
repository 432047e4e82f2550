"""The Gymnasium and PettingZoo faces of the simulator."""
