"""The simulated headsets, and how noisy their wearers are."""

from dataclasses import dataclass

from devices.source import Electrodes

CAP_64 = (
    "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 "
    "O1 Iz Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 C6 T8 "
    "TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2"
)
BETWEEN_64 = (
    "AFp1 AFp2 AFF5h AFF1h AFF2h AFF6h F9 F10 FFT9h FFT7h FFC5h FFC3h FFC1h FFC2h FFC4h FFC6h "
    "FFT8h FFT10h FT9 FT10 FTT9h FTT7h FCC5h FCC3h FCC1h FCC2h FCC4h FCC6h FTT8h FTT10h TTP7h "
    "CCP5h CCP3h CCP1h CCP2h CCP4h CCP6h TTP8h TP9 TP10 TPP9h TPP7h CPP5h CPP3h CPP1h CPP2h "
    "CPP4h CPP6h TPP8h TPP10h PPO9h PPO5h PPO1h PPO2h PPO6h PPO10h PO9 PO10 POO9h POO1 POO2 "
    "POO10h OI1h OI2h"
)
CAPS = {"64": tuple(CAP_64.split()), "128": tuple(f"{CAP_64} {BETWEEN_64}".split())}


@dataclass(frozen=True)
class Headset:
    labels: tuple[str, ...]
    sfreq: float
    electrodes: Electrodes
    pink_uv: float  # µV/√Hz at 1 Hz
    sensor_uv: float  # µV/√Hz, white, each channel its own
    mains_uv: float
    muscle_per_minute: float
    peak_uv: float  # steady-state amplitude at FCz, for clicks at the IGF


# Real responses peak at 0.3–2.6 µV (median 0.8), and real dry EEG has 0.5–0.9 µV/√Hz over
# 30–60 Hz. dry3 has 0.6, and a weak responder, to come near the published reliability.
HEADSETS = {
    "gel64": Headset(CAPS["64"], 1024.0, "gel", 1.7, 0.05, 2.0, 1.0, peak_uv=0.8),
    "dry3": Headset(("FC3", "FCz", "FC4"), 500.0, "dry", 2.5, 0.45, 12.0, 2.0, peak_uv=0.45),
}
