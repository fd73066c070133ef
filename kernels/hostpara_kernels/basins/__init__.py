"""Finding the attractors that coexist at a parameter point, and the starts that reach each."""
