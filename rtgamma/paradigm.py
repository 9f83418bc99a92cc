"""All that a paradigm's author needs, in one import. docs/paradigms.md walks through one."""

from devices.sim.responses import Burst, Clicks, Response, Wave
from rtgamma.analysis.peaks import PeakWindow
from rtgamma.core.errors import InputError
from rtgamma.core.panels import Line, LinePanel, MapPanel, Mark, Panel, ScalpPanel, TablePanel
from rtgamma.core.settings import setting
from rtgamma.online.epochs import Epoch, EpochSpec
from rtgamma.protocols.base import Analysis, Context, KeptTrials, Paradigm, Settings, Summary
from rtgamma.protocols.evoked.analysis import EvokedAnalysis
from rtgamma.protocols.evoked.design import Design, EvokedSettings, evoked_methods
from rtgamma.protocols.evoked.findings import Findings
from rtgamma.protocols.evoked.layout import Layout
from rtgamma.protocols.evoked.task import TaskSettings
from stimuli.pictures import Checkerboard, Flash, Kanizsa
from stimuli.schedule import CountQuestion, Step, Trial, jittered_gaps
from stimuli.sounds import ClickTrain, Sound, Tone

__all__ = [
    "Analysis",
    "Burst",
    "Checkerboard",
    "ClickTrain",
    "Clicks",
    "Context",
    "CountQuestion",
    "Design",
    "Epoch",
    "EpochSpec",
    "EvokedAnalysis",
    "EvokedSettings",
    "Findings",
    "Flash",
    "InputError",
    "Kanizsa",
    "KeptTrials",
    "Layout",
    "Line",
    "LinePanel",
    "MapPanel",
    "Mark",
    "Panel",
    "Paradigm",
    "PeakWindow",
    "Response",
    "ScalpPanel",
    "Settings",
    "Sound",
    "Step",
    "Summary",
    "TablePanel",
    "TaskSettings",
    "Tone",
    "Trial",
    "Wave",
    "evoked_methods",
    "jittered_gaps",
    "setting",
]
