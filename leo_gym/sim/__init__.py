"""The one simulator: state, decisions, traffic, constraints, queues and δ_f. It knows nothing of Gymnasium."""
