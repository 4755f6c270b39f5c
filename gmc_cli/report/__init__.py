"""What the user is told: the summary, JSON Lines, jumps, plots and progress."""
