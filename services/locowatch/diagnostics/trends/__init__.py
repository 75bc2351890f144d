"""Early warning: slow drift, found in daily statistics. Only the depot imports this."""
