"""Pure numerics: from a Problem to a Plan."""
