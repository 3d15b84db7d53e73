"""The circuit that a design gives for one of its cells."""

from stackdesign._base import notices
from stackdesign._base.errors import InputError
from stackdesign._base.units import UnitError, to_unit
from stackdesign.circuit.model import Circuit
from stackdesign.circuit.stored import StoredCircuit, read_stored
from stackdesign.circuit.topology import UNITS, parse, series_parts
from stackdesign.design import Attachment, Design

_MOST_VANADIUM_CELL_V = 2.2
_MOST_ANY_CELL_V = 5.0
_EXAMPLES = {"R": '"5 mohm" or "1 ohm cm2"', "L": '"100 nH"', "C": '"2 F" or "20 mF/cm2"'}


def design_circuit(design: Design) -> Circuit:
    """One cell's circuit, from cell.circuit_file or from cell.circuit and cell.elements."""
    cell = design.cell
    if cell.circuit_file is not None:
        return _from_file(cell.circuit_file, design.area_m2)
    if cell.circuit is None or not cell.elements:
        raise InputError(
            "Give cell.circuit_file, or cell.circuit with cell.elements.",
            code="no-circuit",
            key="cell.circuit",
        )
    try:
        parse(cell.circuit)
    except InputError as error:
        raise error.within("cell.circuit", key="cell.circuit") from None
    values = {name: _value(name, text, design.area_m2) for name, text in cell.elements.items()}
    try:
        return Circuit(cell.circuit, values)
    except InputError as error:
        raise _of_elements(error) from None


def _of_elements(error: InputError) -> InputError:
    return InputError(error, code=error.code, key="cell.elements", place="cell.elements")


def _value(name: str, text: str, area_m2: float) -> float:
    kind = name[:1]
    if kind not in UNITS:
        raise InputError(
            f"cell.elements.{name}: an element's name starts with R, L or C.",
            code="bad-element",
            key="cell.elements",
        )
    try:
        return to_unit(text, UNITS[kind])
    except UnitError as error:
        try:
            if kind == "C":
                return to_unit(text, "F/m2") * area_m2
            return to_unit(text, f"{UNITS[kind]}*m2") / area_m2
        except UnitError:
            raise InputError(
                f"cell.elements.{name} = {text!r}: {error}. Write it as {_EXAMPLES[kind]}.",
                code="bad-element",
                key="cell.elements",
            ) from None


def _from_file(file: Attachment, area_m2: float) -> Circuit:
    """Resistances go with 1 / area and capacitances with area.

    An inductor in series with the terminals belongs to the leads, and is only shared out among
    the cells that were measured.
    """
    label = f"cell.circuit_file: {file.name}"
    try:
        stored = read_stored(file.content, label)
    except InputError as error:
        raise InputError(error, code=error.code, key="cell.circuit_file") from None
    _check_use(stored, label, area_m2)
    cell = stored.circuit.scaled(1 / (stored.cells or 1))
    values = dict(cell.scaled((stored.area_m2 or area_m2) / area_m2).values)
    for part in series_parts(parse(cell.topology)):
        if isinstance(part, str) and part[0] == "L":
            values[part] = cell.values[part]
    return Circuit(cell.topology, values)


def _check_use(stored: StoredCircuit, label: str, area_m2: float) -> None:
    if stored.cells is None and (voltage := stored.voltage_V or 0) > _MOST_VANADIUM_CELL_V:
        finding = (
            f"{label} was measured at {voltage:.3g} V, which is not one vanadium cell's voltage"
        )
        remedy = "Run `identify` again with `cells` (--cells)."
        if voltage > _MOST_ANY_CELL_V:
            raise InputError(
                f"{finding}, and it does not say on how many cells. {remedy}",
                code="circuit-cells-unknown",
                key="cell.circuit_file",
            )
        notices.warn(
            f"{finding}. It is used as one cell's circuit. {remedy}",
            code="circuit-cells-unknown",
            key="cell.circuit_file",
        )
    if stored.cells is None and stored.voltage_V is None:
        notices.warn(
            f"{label} does not say how many cells were measured, and is used as one cell's "
            "circuit. Run `identify` again with `cells` (--cells).",
            code="circuit-cells-unknown",
            key="cell.circuit_file",
        )
    if stored.area_m2 is None:
        notices.warn(
            f"{label} does not give the measured cell's area, so it is not scaled: it is right "
            f"only if that cell had this design's {area_m2 * 1e4:.4g} cm2. Run `identify` "
            "again with `area` (--area).",
            code="circuit-area-unknown",
            key="cell.circuit_file",
        )
    if doubtful := [name for name in stored.undetermined if stored.circuit.values[name] > 0]:
        notices.warn(
            f"{label}: the measurement did not determine {', '.join(doubtful)}. Their values "
            "reproduce that measurement, but may be far off for faster or longer loads.",
            code="circuit-undetermined",
            key="cell.circuit_file",
        )
    if left_out := [name for name in stored.undetermined if stored.circuit.values[name] == 0]:
        notices.warn(
            f"{label}: the measurement did not show {', '.join(left_out)}, which the circuit "
            "therefore leaves out.",
            code="circuit-incomplete",
            key="cell.circuit_file",
        )
