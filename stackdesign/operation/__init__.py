"""Running a design: its cycles, its performance, its best flow and its planned flows."""
