"""Running a method, tuning it, and users' own parts."""
