"""What the site did, counted by the day, so that it outlives the cycles."""
