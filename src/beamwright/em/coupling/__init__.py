"""A model of coupled patches, fitted to simulations, with derivatives in the positions."""
