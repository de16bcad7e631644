"""What each verb computes for one block: named arrays, in the data's units, series first."""
