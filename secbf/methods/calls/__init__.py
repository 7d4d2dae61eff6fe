"""What surrounds a method in a call of `solve`: its checked arguments, and the verdict on it."""
