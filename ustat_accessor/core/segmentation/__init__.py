"""An unknown number of changes in each series. docs/mathematics/changes.md describes the method.

`fitting` prepares a block's series and returns their `Fit`, `parameters` does so for any kernel,
and `changes` reads the sizes off it. `search` finds one series' changes. What is significant comes
from `jumps`, from the `verdicts` on `candidates` by their `likelihood` and `significance`, and from
the `permutation` check. What is visible comes from `description`. Beneath them all lie `partition`,
`dating` and the least squares of `pieces`.
"""
