"""The search for design points: the points of the limit state g = 0 that are nearest to the origin.

It works in standard normal space, where the origin is the median of every variable, and has two stages.

1. `multistart` descends from a few starts, for many cases at once, and `audit` looks for signs of a second failure
   region. Most cases have one smooth design point, and end here.
2. `global_search` takes each other case alone. It makes many starts, which `refinement` turns into design points.

Points and directions are the columns of an array. The modules share these words:

case      One of several problems that differ only in their numbers, such as the rows of a cases file.
side      +1 if the origin is safe, and -1 if it fails. It lets one search serve both.
beyond    On the other side of the limit state from the origin. Usually that means failed.
behind    Past the tangent plane at a design point, where FORM counts everything as beyond.
reach     The distance within which another failure region could still add noticeably to pf.
switch    An operation that picks a branch, such as IF, MIN, a lookup or rounding.
boundary  A surface on which a switch changes branch, g peaks, its domain ends, or it divides by 0 (a *pole*).
sharp     Said of a variable along which g may turn suddenly, as one that feeds a switch or EXP.
load      Whatever direction leads towards failure without touching a weakness that is being kept.
"""
