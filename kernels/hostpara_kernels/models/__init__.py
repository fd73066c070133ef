"""Population models, each written once as SymPy expressions."""
