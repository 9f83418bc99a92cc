import numpy as np
import pytest

from devices.channels import counter_shape, describe_channels, kind_from_words
from devices.errors import DeviceError
from devices.units import choose_scale

RNG = np.random.default_rng(0)
TIMES = np.arange(1000) / 250
EEG = RNG.normal(0, 6, (4, 1000)) + 40 * np.sin(2 * np.pi * 50 * TIMES) + 30_000


def kinds(info):
    return [channel.kind for channel in info.channels]


@pytest.mark.parametrize(
    ("size", "declared", "warns"),
    [
        (1, "microvolts", False),
        (1, "µV", False),
        (1, "", False),
        (1e3, "mV", False),
        (1e6, "0", False),
        (1e6, "", True),
        (1e3, "n/a", True),
        (1e6, "microvolts", True),
        (1, "Volts", True),
        (1, "mV", True),
    ],
)
def test_the_unit_is_the_declared_one_unless_the_amplitude_forbids(size, declared, warns):
    scale, warning = choose_scale(EEG / size, 250, declared)
    assert (scale, warning is not None) == (size, warns)


def test_strong_mains_or_a_pure_tone_does_not_change_the_unit():
    tone = np.sin(2 * np.pi * 50 * TIMES)[None]
    assert choose_scale(EEG + 20_000 * tone, 250, "uV") == (1, None)
    assert choose_scale(5 * tone, 250) == (1, None)


def test_counts_are_flagged_until_the_user_gives_their_size():
    counts = np.round(EEG / 0.001)
    assert "raw counts" in choose_scale(counts, 250, "counts")[1]
    assert "raw counts" in choose_scale(counts, 250)[1]
    assert choose_scale(counts, 250, "counts", "0.001") == (0.001, None)


def test_the_user_s_unit_holds_even_if_unlikely():
    scale, warning = choose_scale(EEG, 250, "uV", "V")
    assert scale == 1e6
    assert "no scalp" in warning


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *[(label, None) for label in ("Cz", "EEG Fp1-Ref", "A1", "EXG Channel 0", "Data", "X1")],
        ("Right AUX", "eeg"),
        ("VEOG", "eog"),
        ("EKG1", "ecg"),
        ("STI 014", "trigger"),
        ("Status", "trigger"),
        ("Marker0", "trigger"),
        ("Sample Index", "counter"),
        ("Battery Level", "battery"),
        ("AccX", "misc"),
        ("Cz impedance", "impedance"),
    ],
)
def test_labels_tell_kinds(label, kind):
    assert kind_from_words(label) == kind


def test_unlabelled_channels_are_told_by_their_samples_and_get_no_position():
    gravity = np.array([[0.1], [0.97], [-0.2]]) + RNG.normal(0, 0.01, (3, 1000))
    n = np.arange(1000)
    samples = np.vstack([n % 256, EEG, gravity, 3 * (n % 300 == 50), 1e5 + TIMES])
    info, scales = describe_channels("box", 250, samples)
    assert kinds(info) == ["counter", *["eeg"] * 4, *["misc"] * 3, "trigger", "misc"]
    assert info.labels[:3] == ["Ch1", "Ch2", "Ch3"]
    assert (info.counter_modulus, set(scales)) == (256, {1})


def test_a_muse_is_dry_and_its_aux_is_eeg():
    labels = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
    info, _ = describe_channels("Muse", 256, np.vstack([EEG, EEG[0]]), labels)
    assert (kinds(info), info.electrodes) == (["eeg"] * 5, "dry")


def test_a_real_unicorn_gets_positions_only_from_its_preset(shared_data):
    import pyxdf

    streams, _ = pyxdf.load_xdf(shared_data / "background_unicorn" / "p01_open.xdf")
    samples = max(streams, key=lambda s: len(s["time_stamps"]))["time_series"][:250].T
    info, scales = describe_channels("data", 250, samples)
    assert kinds(info) == [*["eeg"] * 8, *["misc"] * 6, "battery", "counter", "misc"]
    assert (info.labels[2], info.counter_modulus, set(scales)) == ("Ch3", 0, {1})
    assert describe_channels("data", 250, samples, preset="unicorn")[0].labels[2] == "Cz"


def test_a_map_or_preset_that_does_not_fit_is_refused():
    with pytest.raises(DeviceError, match="only 4"):
        describe_channels("", 250, EEG, channel_map=list("ABCDE"))
    with pytest.raises(DeviceError, match="has 5 channels"):
        describe_channels("", 250, np.vstack([EEG, EEG]), preset="muse")


@pytest.mark.parametrize(
    ("values", "shape"),
    [
        (np.arange(1000) % 100, (100, 1)),
        (np.arange(1000) % 200 + 1, (200, 1)),
        (np.arange(1000) // 12 + 40_000, (0, 12)),
        (np.arange(65_000, 66_000) % 65_536, (65_536, 1)),
        (np.arange(1000) // 200, None),
        (np.round(EEG[0]), None),
    ],
)
def test_how_a_counter_counts(values, shape):
    found = counter_shape(values.astype(float))
    assert (found and (found.modulus, found.samples_per_count)) == shape


def described(columns, **choices):
    """Each label's kind, for `columns` like "Cz/EEG,Status", checked in three letter cases."""
    labels, types = zip(*((c + "/").split("/")[:2] for c in columns.split(",")), strict=True)
    samples = np.resize(EEG, (len(labels), 1000))
    found = [
        kinds(
            describe_channels("", 250, samples, [*map(f, labels)], [*map(f, types)], **choices)[0]
        )
        for f in (str, str.lower, str.upper)
    ]
    assert found[0] == found[1] == found[2]
    return dict(zip(labels, found[0], strict=True))


@pytest.mark.parametrize(
    ("columns", "eeg", "triggers"),
    [
        ("Trig1/Trigger,A1/EEG,A2/EEG,EX1/EXG,EX8/EXG,AUX1/AUX,AIB1/Analog", "A1,A2", "Trig1"),
        ("Fp1,Cz,EXG1,EXG2,GSR1,Erg1,Resp,Plet,Temp,Status", "Fp1,Cz", "Status"),
        ("EXG1,EXG2,Marker", "EXG1,EXG2", "Marker"),
        (
            "Timestamp,Counter,Interpolate,AF3/EEG,T7/EEG,HardwareMarker,Markers",
            "AF3,T7",
            "HardwareMarker,Markers",
        ),
        (
            "Interpolated,AF3,RawCq,MarkerIndex,MarkerType,MarkerValueInt,MarkerHardware,CQ_AF3",
            "AF3",
            "MarkerValueInt,MarkerHardware",
        ),
        ("OriginalTimestamp,EEG.AF3,EQ.AF3,POW.AF3.BetaL,MOT.Q0,PM.Stress.Raw", "EEG.AF3", ""),
        (
            "1/EEG,Link Quality/LinkQuality,Battery Level/BatteryLevel,Digital IOs/DigitalIOs,"
            "Validation Indicator/ValidationIndicator",
            "1",
            "Digital IOs",
        ),
        (
            "Cz/EEG,DeviceTrigger/Trigger,STETriggerIn/Trigger,STESync/SyncPulse",
            "Cz",
            "DeviceTrigger,STETriggerIn",
        ),
        ("Delta_TP9,Gamma_AF7,RAW_TP9,AUX_RIGHT,HeadBandOn,HSI_TP9,Elements", "RAW_TP9", ""),
        ("Time:256Hz,Epoch,Fz,Event Id,Event Date,Event Duration", "Fz", "Event Id"),
        ("EEG 1,ACC X,GYR X,CNT,BAT,VALID,DT,TRIG", "EEG 1", "TRIG"),
        ("Cz/EEG,M1/EXG,FCz/REF,Belt/Force", "Cz,M1,FCz", ""),
    ],
)
def test_only_the_eeg_of_real_senders_is_eeg_in_any_case(columns, eeg, triggers):
    found = described(columns)
    assert ",".join(label for label in found if found[label] == "eeg") == eeg
    assert ",".join(label for label in found if found[label] == "trigger") == triggers


def test_an_external_electrode_is_in_microvolts_and_eeg_once_named():
    labels, units = ["A1", "EXG1", "EXG2", "EXG3"], ["V"] * 4
    info, scales = describe_channels("", 250, EEG / 1e6, labels, units=units)
    assert (kinds(info), set(scales)) == (["eeg", "misc", "misc", "misc"], {1e6})
    info, _ = describe_channels("", 250, EEG, labels, channel_map=["Cz", "M1", "VEOG"])
    assert kinds(info) == ["eeg", "eeg", "eog", "misc"]


@pytest.mark.parametrize("labels", [[], [*(f"EEG {n}" for n in range(1, 9)), "Status"]])
def test_a_preset_leaves_the_trigger_line_alone_even_at_rest(labels):
    samples = np.vstack([EEG, EEG, np.zeros(1000)])
    info, _ = describe_channels("", 250, samples, labels, preset="unicorn")
    assert (info.labels[2], kinds(info)) == ("Cz", [*["eeg"] * 8, "trigger"])
