"""The chips' temperatures, and heat as a constraint of the layout."""
