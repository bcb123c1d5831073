"""The public calls. Each pairs a density with an integrator and judges the outcome."""
