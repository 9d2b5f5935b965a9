"""The fault campaign: random sites, storms and faults, judged by SWMM's true state."""
