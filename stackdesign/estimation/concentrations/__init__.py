"""The electrolytes' state from the current and open-circuit voltages.

`battery.mean_stack` is the process model, `sensor` the measurement, `kalman` one filter, and
`tracker` the pair of filters that gives the answer. `logs` runs that pair over a file, after
`plausibility` has checked it and `offsets` has made a first guess.
"""
