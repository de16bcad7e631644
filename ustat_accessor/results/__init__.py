"""Arrays in, labelled Datasets out; and what can be done with such a Dataset."""
