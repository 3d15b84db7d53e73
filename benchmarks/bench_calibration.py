"""`calibrate` with its default keys: on a simulated log, and on PNNL's if it is at hand."""

import os
from pathlib import Path

from harness import Job, Timed

from stackdesign import calibrate, load_design, simulate
from stackdesign.validation import pnnl

TRUE = {"cell.contact_resistance": "0.8 ohm cm2", "membrane.crossover_factor": 0.5}
CYCLES = 2
PNNL_LOG = Path(
    os.environ.get("STACKDESIGN_DATA", ""), pnnl.FOLDER, pnnl.TWO_CURRENTS_LOG
).resolve()


def simulated(scale: int) -> Timed:
    design = load_design("pnnl-10cm2")
    log = simulate(design, overrides={**TRUE, "operation.cycles": CYCLES * scale}).series()

    def work() -> str:
        found = calibrate(design, log).parameters["membrane.crossover_factor"].value
        return f"crossover factor {found:.3f}, truly {TRUE['membrane.crossover_factor']}"

    return work


def measured(_: int) -> Timed:
    def work() -> str:
        return f"{1e3 * calibrate(pnnl.DESIGN, PNNL_LOG).rmse_V:.1f} mV rms"

    return work


JOBS = [Job("Calibration on a simulated log", f"{CYCLES} cycles", simulated, warm_up=False)]
if PNNL_LOG.is_file():
    name = "Calibration on PNNL's log"
    JOBS.append(Job(name, "9 cycles", measured, target_s=30, scales=(1,), warm_up=False))
