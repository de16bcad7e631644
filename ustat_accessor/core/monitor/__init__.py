"""Watches series for a change as their rows arrive, from a state of fixed size.

`history` learns that state, and `arrivals` takes new rows into it. A new value goes through:

1. `baseline`, which takes out the cycles and any trend;
2. `scores`, which turns what is left into a score that is about standard normal;
3. `detector`, which raises an alarm if either of two rules is over its threshold: `cusum`, for a
   lasting change of any size, or `runs`, for a few large departures in a row. `limits` shares
   out alpha between them and over time, and `dependence` allows for autocorrelation;
4. `estimates`, which says how large the change is.

`feed` notices values that stop or come late. `restart` learns a series anew after its alarm.
"""
