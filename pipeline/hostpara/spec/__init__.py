"""From a sweep file to a validated `Sweep`."""
