"""The paper's task: handover, hopping and sharing together, scored by δ_f."""
