"""Supervised worker processes, what they are asked to do, and how models reach them."""
