"""Parsing, rewriting and differentiating the expressions that models are made of."""
