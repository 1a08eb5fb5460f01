"""Numbers that are known only by an equation: what Goal Seek finds, and what a circular reference settles on."""
