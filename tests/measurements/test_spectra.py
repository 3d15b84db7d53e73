import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stackdesign import InputError
from stackdesign.measurements import Log, read_spectrum

F = np.geomspace(1e5, 0.1, 31)
Z = 0.08 + 2j * np.pi * F * 1e-7 + 0.03 / (1 + 2j * np.pi * F * 2e-3)


def lines(header, row, f=F, z=Z):
    return [header, *map(row, f, z)]


def parts(f, z):
    return f"{f},{z.real},{z.imag}"


def polar(f, z):
    return f"{f},{abs(z)},{np.angle(z, deg=True)}"


LAYOUTS = {
    "BioLogic": (
        "EC-Lab ASCII FILE\nfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\ttime/s\t<Ewe>/V\t<I>/mA\t",
        lambda f, z: f"{f}\t{z.real}\t{-z.imag}\t{abs(z)}\t{1 / f}\t1.3\t0.1".replace(".", ","),
    ),
    "Gamry": (
        "EXPLAIN\nZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tIdc\tVdc\n\t#\ts\tHz\tohm\tohm\tA\tV",
        lambda f, z: f"\t0\t{1 / f}\t{f}\t{z.real}\t{z.imag}\t0\t1.3",
    ),
    "ZPlot without comments": (
        '"ZPlotW Data File: Version 3.2c"\n0,3,0,1,100000,0.1\n31\n'
        "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\"",
        lambda f, z: f"{f}, 0.01, 0, 2.5, {z.real}, {z.imag}, 0, 0, 5",
    ),
    "a double prime as a quote": ("Freq/Hz, Z'/ohm, Z\"/ohm\n", parts),
    "primes": ("Frequency (Hz),Z′ (Ω),−Z″ (Ω)", lambda f, z: parts(f, z.conj())),
    "labels": ("Frequency / Hz,Real Impedance / ohm,Imaginary Impedance / ohm", parts),
    "names": ("frequency_Hz,z_real_mohm,minus_z_imag_mohm", lambda f, z: parts(f, 1e3 * z.conj())),
    "kilohertz": ("f [kHz],Re [mΩ],Im [mΩ]", lambda f, z: parts(f / 1e3, 1e3 * z)),
    "minus not in the heading": ("freq,Zre,Zim", lambda f, z: parts(f, z.conj())),
    "minus only in the heading": ("freq,Zre,-Zim", parts),
    "polar": ("Frequency (Hz),|Z| (Ohm),Phase (°)", polar),
    "polar, negated": ("Frequency (Hz),Z (Ohm),-Phase (deg)", lambda f, z: polar(f, z.conj())),
    "polar, bare radians": ("freq,Zmod,Zphz", lambda f, z: f"{f},{abs(z)},{np.angle(z)}"),
    "no header": ("", parts),
    "no header, negated": ("", lambda f, z: f"{f} {z.real} {-z.imag}"),
    "no header, polar": ("", polar),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    spectrum = read(lines(*LAYOUTS[name]))
    np.testing.assert_allclose(spectrum.frequency_Hz, F)
    np.testing.assert_allclose(spectrum.impedance_ohm, Z)
    assert not spectrum.sweep.any() and not spectrum.understood.dropped


def test_an_aborted_gamry_run(read):
    waveform = [
        "FRACURVE\tTABLE\t2",
        "\tPt\tT\tV\tI",
        "\t#\tS\tV\tA",
        "\t0\t1\t1\t0",
        "\t1\t2\t2\t1",
    ]
    spectrum = read([*lines(*LAYOUTS["Gamry"]), "EXPERIMENTABORTED\tTOGGLE\tT", *waveform])
    np.testing.assert_allclose(spectrum.impedance_ohm, Z)


@given(
    henry=st.sampled_from([0, 1e-8, 1e-6]),
    ohm=st.floats(0.01, 10),
    tau=st.floats(1e-4, 1),
    alpha=st.floats(0.6, 1),
    negated=st.booleans(),
)
def test_the_sign_follows_from_the_shape(read, henry, ohm, tau, alpha, negated):
    jw = 2j * np.pi * F
    true = 0.05 + jw * henry + ohm / (1 + (jw * tau) ** alpha)
    true *= 1 + np.random.default_rng(0).normal(0, 2e-3, (len(F), 2)) @ [1, 1j]
    spectrum = read(lines("f,Zre,Zim", parts, z=true.conj() if negated else true))
    np.testing.assert_allclose(spectrum.impedance_ohm, true)


def test_a_given_sign_is_kept_but_doubted(read, warned):
    spectrum = read(lines("f,Zre,Zim", parts), positive_imag="capacitive")
    np.testing.assert_allclose(spectrum.impedance_ohm, Z.conj())
    assert "against `reading['positive_imag']`" in warned()


@pytest.mark.parametrize("again", [F, 1.1 * F[::-1]])
def test_sweeps(read, again):
    spectrum = read(lines("f,Zre,Zim", parts, np.r_[F, again], np.r_[Z, Z]))
    assert spectrum.sweep.tolist() == [0] * 31 + [1] * 31


def test_a_log_with_a_spectrum_among_its_rows(read, pulses, warned):
    content = [
        *lines(
            "time/s\tEwe/V\tI/mA\tfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm",
            lambda f, z: f"0\t1.35\t0\t{f}\t{z.real}\t{-z.imag}",
        ),
        *pulses.lines(lambda t, i, v, s: f"{t}\t{v}\t{i * 1e3}\t0\t0\t0") * 3,
    ]
    assert isinstance(read(content), Log) and "'kind': 'spectrum'" in warned()
    np.testing.assert_allclose(read(content, kind="spectrum").impedance_ohm, Z)
    np.testing.assert_allclose(read(content, read_spectrum).impedance_ohm, Z)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("f (Hz),Z' (ohm cm2),Z'' (ohm cm2)", parts), "not a unit of real part"),
        (lines("f (Hz),Z' (MOHM),Z'' (MOHM)", parts), "not a unit of real part"),
        (lines("f (Hz),Zre,Zother", parts), "no imaginary part column"),
        (["Re(Z)/Ohm,-Im(Z)/Ohm,time/s,<Ewe>/V,<I>/mA", "1,1,1,1,1", "1,1,2,1,2"], "no frequency"),
        ([f"{t},1,1.3" for t in range(1, 200)], "no header"),
    ],
)
def test_bad_input_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
