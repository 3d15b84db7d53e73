import pytest
from hypothesis import given
from hypothesis import strategies as st

import stackdesign
from stackdesign import InputError, load_design
from stackdesign.design import all_keys, bundled_names

CLEAN = """format = 1
name = "mine"

[frame]
shape = "square"
area = "100 cm2"

[electrode]
fibre_diameter = "9 um"

[electrolyte]
temperature = "25 degC"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, design_file, encoding, newline):
    typed = CLEAN.replace("cm2", "cm²").replace(" um", "\xa0µm").replace("degC", "°C")
    (tmp_path / "saved.toml").write_bytes(typed.replace("\n", newline).encode(encoding))
    assert load_design(tmp_path / "saved.toml") == load_design(design_file(CLEAN))


@pytest.mark.parametrize(
    ("key", "text", "si"),
    [
        ("channels.width", "1.5mm", 1.5e-3),
        ("channels.width", "40 mil", 1.016e-3),
        ("electrode.permeability", "100 D", 9.869233e-11),
        ("electrode.permeability", "1e-10 m^2", 1e-10),
        ("electrolyte.temperature", "77 °F", 298.15),
        ("electrolyte.temperature", "25℃", 298.15),
        ("electrolyte.temperature", "25 C", 298.15),
        ("electrolyte.vanadium", "1.6 M", 1600),
        ("electrolyte.viscosity", "5 mPa·s", 5e-3),
        ("electrolyte.density", "1.35 g cm⁻³", 1350),
        ("cell.contact_resistance", "0.5 Ω cm²", 5e-3),
        ("operation.flow", "1 gpm", 6.309020e-5),
        ("operation.flow", "0.12 m3/h", 2e-3 / 60),
        ("operation.flow", "1 mL/min/cm2", 2e-3 / 60),
        ("operation.current", "120 mA/cm2", 12),
        ("operation.soc", "30 %", 0.3),
        ("stack.routing", "z", "Z"),
    ],
)
def test_units_as_engineers_type_them(key, text, si):
    assert load_design("square-serpentine", {key: text}).value(key) == pytest.approx(si)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[channels]\nwidth = 2", ["channels.width", '"2 mm"']),
        ('[channels]\nwidth = "2"', ["channels.width", "no unit"]),
        ('[channels]\nwidth = "2 kg"', ["channels.width", "wrong kind"]),
        ('[channels]\nwidth = "-2 mm"', ["channels.width", "above zero"]),
        ('[channels]\nwidth = "1,5 mm"', ["channels.width", "comma"]),
        ('[channels]\nwidth = "nan mm"', ["channels.width", "finite"]),
        ('[channels]\nwidth = "2 m**9**9**9"', ["channels.width"]),
        ('[channels]\nwidht = "2 mm"', ["channels.widht", "channels.width"]),
        ("[channels]\nwidth = 2 mm", ["line 13", "quotes"]),
        ('[chanels]\nwidth = "2 mm"', ["chanels", "'channels'"]),
        ('[stack]\nflow = "2 L/min"', ["stack.flow", "operation.flow"]),
        ("[stack]\ncells = 1000000", ["stack.cells", "5000"]),
        ("[stack]\ncells = true", ["stack.cells", "whole number"]),
        ('[operation]\nflow = "0 L/min"', ["operation.flow", "static"]),
        ('[operation]\nflow = "1 mm/s"', ["operation.flow", "wrong kind"]),
        ("[operation]\nsoc = 50", ["operation.soc", "0 to 1"]),
        ("[operation]\nsoc_min = 0.9", ["operation.soc_min", "operation.soc_max"]),
        ('[operation]\ncurrent = "1 A"\npower = "1 W"', ["operation.current", "operation.power"]),
        ('[operation]\nprofile = "gone.csv"', ["operation.profile", "gone.csv"]),
        ("[[operation.steps]]\npumps = false", ["operation.steps[1]", "duration"]),
        ('[membrane]\nmaterial = "nafion115"', ["membrane.material", "nafion-115"]),
    ],
)
def test_an_error_names_the_file_the_key_and_the_remedy(design_file, text, named):
    with pytest.raises(InputError) as refusal:
        load_design(design_file(f"{CLEAN.rstrip()}\n{text}\n".replace("\n\n[f", "\n[f"), "my.toml"))
    assert all(word in str(refusal.value) for word in ["my.toml", *named]), refusal.value


def test_a_newer_format_is_refused(design_file):
    with pytest.raises(InputError, match="Upgrade"):
        load_design(design_file(CLEAN.replace("format = 1", "format = 3")))


def test_extends_is_relative_to_the_file_and_the_child_wins(tmp_path, design_file):
    (tmp_path / "sub").mkdir()
    design_file('extends = "square-parallel"\n[channels]\nrib = "3 mm"', "base.toml")
    text = 'extends = "../base.toml"\n[frame]\nshape = "rectangle"\nwidth = "5 cm"\nheight = "8 cm"'
    design = load_design(design_file(text, "sub/child.toml"), {"stack.cells": "7"})
    values = [design.value(k) for k in ("channels.pattern", "channels.rib", "stack.cells")]
    assert (design.name, design.area_m2, values) == ("child", 0.004, ["parallel", 0.003, 7])


def test_an_extends_loop_is_named(design_file):
    design_file('extends = "a.toml"', "b.toml")
    with pytest.raises(InputError, match=r"extends.*a\.toml -> .*b\.toml -> .*a\.toml"):
        load_design(design_file('extends = "b.toml"', "a.toml"))


def test_choosing_a_material_replaces_inherited_values():
    tuned = load_design("square-plain", {"membrane.diffusivity_v2": "1e-11 m2/s"})
    changed = tuned.with_values({"membrane.material": "nafion-xl"})
    assert changed.value("membrane.diffusivity_v2") == 8.699e-12


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_design_survives_writing(name, design_file, tmp_path):
    design = load_design(name)
    assert load_design(design_file(design.to_toml())) == design
    written = stackdesign.new(tmp_path / f"{name}.toml", like=name)
    assert load_design(written.path) == design


def test_every_commented_default_of_a_new_design_is_the_default(tmp_path, design_file):
    path = tmp_path / stackdesign.new(tmp_path / "design.toml").path
    lines = path.read_text(encoding="utf-8").splitlines()
    leaves = tuple(f"# {key.split('.')[1]} = " for key in all_keys())
    active = [line[2:] if line.startswith(leaves) else line for line in lines]
    assert active != lines
    assert load_design(design_file("\n".join(active), "active.toml")) == load_design(path)


VALUES = st.recursive(
    st.one_of(
        st.text(max_size=12),
        st.floats(),
        st.integers(),
        st.booleans(),
        st.from_regex(r"-?\d{1,3}(e-?\d{1,3})? ?(mm|cm2|degC|L/min|A|%)[/*^(]?\d?", fullmatch=True),
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)


@given(st.lists(st.tuples(st.sampled_from(list(all_keys())), VALUES), min_size=20, max_size=20))
def test_any_value_is_taken_or_refused_by_name(changes):
    design = load_design("square-serpentine")
    for key, value in changes:
        try:
            design.with_values({key: value})
        except InputError as refusal:
            assert key.split(".")[0] in str(refusal)
