"""Short ways to write the designs that the geometry and flow tests need."""

from stackdesign import load_design

SECTIONS = {
    "frame": "shape area angle port_width header_width outline drawing drawing_unit groove_layer",
    "channels": "pattern width depth rib paths section draft unit rectangles polygons inlet outlet",
    "electrode": "thickness permeability porosity forchheimer",
    "cell": "model",
    "mesh": "level groove_model estimate_error",
}
KEYS = {name: f"{section}.{name}" for section, names in SECTIONS.items() for name in names.split()}
DEFAULTS = {
    "model": "lumped",
    "width": "2 mm",
    "depth": "2 mm",
    "rib": "2 mm",
    "thickness": "3 mm",
    "permeability": "1e-10 m2",
}
LIQUID = (0.005, 1350.0)


def design(size=None, **values):
    """A lumped 9 cm2 serpentine, or a rectangle of `size` in mm. Keys go without their section."""
    keys = {KEYS[name]: value for name, value in (DEFAULTS | values).items()}
    if size:
        width, height = (f"{side} mm" for side in size)
        keys = {"frame.shape": "rectangle", "frame.width": width, "frame.height": height} | keys
    elif not {"outline", "drawing"} & set(values):
        keys = {"frame.area": "9 cm2"} | keys
    return load_design("square-serpentine", keys)


def straight_groove(length=40, **values):
    """One 2 mm groove along the middle of a strip 6 mm wide."""
    layout = {
        "pattern": "custom",
        "rectangles": [[0, 2, length, 4]],
        "inlet": [[0, 2], [0, 4]],
        "outlet": [[length, 2], [length, 4]],
    }
    return design((length, 6), **(layout | values))
