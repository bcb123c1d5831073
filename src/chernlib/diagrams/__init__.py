"""Phase diagrams: the gap is followed through the parameters, and each phase is integrated once."""
