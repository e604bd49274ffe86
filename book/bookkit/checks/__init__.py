"""The chapters' independent derivations, one module for each topic."""
