"""The compile decorator and the vector types that compiled loops are written in."""
