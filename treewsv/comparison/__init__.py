"""Other ways to measure distance, the scores that judge them, and the torus that they are tried on."""
