"""The chapters' figures, one module for each topic."""
