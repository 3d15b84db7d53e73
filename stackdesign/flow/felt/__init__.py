"""The flow in three dimensions through the felt, and the reactant that it carries.

`prisms` finds the velocity at each depth, `tracer` ranks the places by how stale their liquid is,
`streamtubes` follows the liquid, and `zoning` reduces all that to the matrices of `FeltZones`.
Lengths are millimetres and the flow is 1, until `zoning` hands over in SI.
"""
