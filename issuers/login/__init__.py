"""ID-porten and Ansattporten: one code flow with two profiles."""
