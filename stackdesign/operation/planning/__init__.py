"""Flow strategies that plan ahead: "dynamic" and "online" (Jirabovornwisut 2018, chapter 6).

`intervals` cuts a forecast step into intervals, `profile` finds the best flow in each, and
`dynamic` and `online` are the controllers that follow such a plan.
"""
