"""What the Columbia River problems share: reservoir curves, fitted figures and a solver."""
