"""The one building problem: named variables, criteria, a search on estimates, and correction by simulation."""
