"""The power system as a problem for the solvers, and the solving and judging of hours.

Read in this order: `grid` (what never changes), `hour` (what is known of one hour), `constraints`
(the limits), `response` (how a schedule meets what comes), then one of the two response laws,
`participation` and `reserves`. `scheduler` puts them together, and `chunk` runs it on many hours.
"""
