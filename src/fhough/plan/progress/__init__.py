"""What a plan will do, and how much of it is done."""
