"""Iterating maps, and telling what their orbits settle on."""
