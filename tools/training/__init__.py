"""Draw pictures, and train the detector and the recognisers on them."""
