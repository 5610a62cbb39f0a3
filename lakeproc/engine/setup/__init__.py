"""What a run is given: checked values, the clock and the reaches."""
