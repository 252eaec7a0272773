"""What-if questions: sweeps over the parameters of a model, and sizing."""
