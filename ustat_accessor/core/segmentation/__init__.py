"""An unknown number of changes in each series. docs/mathematics/changes.md describes the method.

`fitting` prepares a block's series and returns their `Fit`, `parameters` does so for any kernel,
and `changes` reads the sizes off it. `search` finds one series' changes. It draws on `jumps`, on
`candidates` and their `significance`, on the `permutation` check, and on `description` for what is
visible. Beneath those lie `partition`, `dating` and the least squares of `pieces`.
"""
