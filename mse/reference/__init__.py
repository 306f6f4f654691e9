"""What follows from a stock alone: equilibria, reference points, fits and growth rates."""
