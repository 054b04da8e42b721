"""What case counts say about transmission."""
