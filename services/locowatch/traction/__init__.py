"""What a locomotive can haul: its effort, load tables, the risk of stalling and the power a duty needs."""
