"""Drawing. Figures are made from tables alone."""
