"""All that is symbolic: declaring a law, its theory, and the code printed from it."""
