"""A model of mutual coupling, fitted to simulations, with derivatives in the positions."""
