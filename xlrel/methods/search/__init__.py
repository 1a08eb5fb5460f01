"""The search for design points: the points of the limit state g = 0 that are nearest to the origin.

It works in standard normal space, where the origin is the median of every variable, and has two stages.

1. `multistart` descends from a few starts, for many cases at once, and `audit` looks for signs of a second failure
   region. Most cases have one smooth design point, and end here.
2. `global_search` takes each other case alone. It makes many starts, which `refinement` turns into design points.

Points and directions are the columns of an array. These words mean the same in every module:

case    One of several problems that differ only in their numbers, such as the rows of a cases file.
side    +1 if the origin is safe, and -1 if it fails. It lets one search serve both.
beyond  On the other side of the limit state from the origin. Usually that means failed.
reach   The distance within which another failure region could still add noticeably to pf.
"""
