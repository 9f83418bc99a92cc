"""Reading a result's text for claims.

Every clause counts as a claim unless it is listed here, so a new wording cannot slip past: it
shows as a false claim until someone has judged it and added it.
"""

import re
from collections.abc import Mapping
from typing import Any

_N = r"[+−-]?\d+(?:\.\d+)?"
_P = rf"\((?:best )?(?:corrected )?p [=<] {_N}\)"
_PEAK = r"[NP]\d+"

_NOT_TOLD = "cannot be told from sharp waves"
_SPAN = rf"{_N} to {_N} ms"
_BANDS = r"[\d–, ]+ Hz"
_BELOW_GAMMA = r"(([12]\d–)?[12]\d(, )?)+ Hz"
_DOUBT = (
    r"(only \d+ of the \d+ trials that it takes were kept"
    r"|no usable channel is known to be at or beside [\w, ]+"
    r"|the average holds blinks"
    r"|a resting rhythm or a line from the equipment may lie at the rate"
    r"|the noise could hide a response of [\d.]+ µV|mains hum may lie at the rate"
    r"|a line at the rate was there before the sound too"
    r"|the locking is brief, like that to a sound's start or end"
    r"|there is too little time without a stimulus to compare with)"
)

_NO_CLAIM = [
    r"No trials?( has been kept)?|Too few trials|Inconclusive|No response",
    rf"(No|Inconclusive for) ({_PEAK}|gamma bursts)",
    rf"Inconclusive for [\w', ]+, since {_DOUBT}",
    rf"({_PEAK}|early burst|late burst) (absent|not found)",
    r"only \d+ of the \d+ trials that a test needs|too (few trials|little baseline) for a test",
    r"does not stand out from the noise|no band changes beyond chance",
    r"no component stands out from the averaging noise",
    r"Gamma status is (G−|unclassifiable): .*",
    rf"\w+ not shown to be larger {_P}",
    rf"no clear rise in gamma \({_N} dB, p [=<] {_N}\)|temporal FSS finds no P100 source {_P}",
    r"Learning a gamma filter: \d+ of \d+ blocks",
    r"The gamma filter is judged after \d+ further blocks",
    rf"A filter learned [\w, ]+, no clear rise in gamma \({_N} dB, p [=<] {_N}\)",
    r"Of \d+ independent components \(Infomax\), .*|Spherical splines rebuilt .*",
    r"On the control sweep \(a made signal\), .*",
    rf"No response to the chirp was found in \d+ trials {_P}",
    rf"No response is established in \d+ trials {_P}, but one is not ruled out",
    r"Inconclusive: no response in only \d+ trials",
    rf"One of over {_N} µV is unlikely at any rate",
    r"The published method gives .*, but it names one for noise too: do not use it",
    r"Too few trials to tell: \d+ kept|\d+ of \d+ trials were rejected",
    r"(Check that the participant hears|Record more trials|Improve the electrodes' contact).*",
    r"No channel shows a response at \S+ Hz in \d+ trials|\S+ Hz could not be tested \(.*\)",
    r"\S+ Hz stands out, but is not shown to be stronger with the stimulus than without, "
    r"in \d+ trials",
    r"No channel follows the chirp in (low|high) gamma in \d+ trials",
    r"Too few trials to test (low|high) gamma: \d+ kept",
    r"No response is shown at \S+ Hz in \d+ s",
    r"\S+ Hz cannot be told from (\S+ Hz|the sham)( or (\S+ Hz|the sham))*: [^:]+",
    r"No clear alpha peak|No segment has been kept",
    r"Eyes \w+, (the calmest \d+ of )?\d+ s at [\w, ]+: (too little for a test|no peak in \S+ Hz "
    rf"stands over the 1/f background(, but {_DOUBT.replace('trials', 'segments')})?)",
    # Counts and a median, which compare nothing.
    r"Key presses: (\w+, \d+ of \d+ correct(ly withheld)?(, median \d+ ms)?(; )?)+",
]

_NO_GROUP_CLAIM = [
    r"Grand average of \d+ participants|Conditions: [\w, ]+(\. Sites: [\w, ]+)?",
    r"(No IGF in|No more IGFs than chance gives:) \d+ of \d+( \(\w+\))?",
    r"Groups, by \w+: (\w+ \(n = \d+\)(; )?)+|Covariates: \w+",
    r"Sessions, compared within participants: [\w, ]+|The paper's own tests, [\w, ]+ take only \w+",
    # Real EEG has an alpha peak, and this says no more than in how many.
    r"Alpha peak \(Hz\)( \(\w+\))? is \S+ ± \S+ \(mean and SD\) in the \d+ of \d+ who have a value",
    r"Measured in equally many trials \([\d–]+\): [\w(), ]+",
    r"[\w ]+ are those of averages of equally many trials \([\d–]+\)",
    r"[^:;]+(shows no significant effect|: no significant difference( \(χ².*\))?)",
    r"[^:;]+ was not judged, since a group has only one participant",
    r"[^:;]+: no band changes beyond chance",
    rf"[^:;]+: no window shows a difference between conditions {_P}",
    r"Gamma status: 0 G\+, [^.]+|Gamma status: [^.]+\. Chance could give as many G\+",
    r"[\w ]+ was compared between [\w ]+ in the first trials of the longer recordings, [\w, ]+",
    r"No IGF was established for these, who are left out of the IGF statistics: [^.]+",
]

# True where sharp waves were planted, for they are waves and have power. None calls them gamma.
_ABOUT_WAVES = [
    rf"({_PEAK} |largest deflection )?{_N} µV at \d+ ms( \([^)]*\))?",
    rf"temporal FSS finds a P100 source, {_N} µV at \d+ ms at \w+ {_P}",
    rf"((early|late) burst )?{_NOT_TOLD}|\w+ has more power, which {_NOT_TOLD} {_P}",
    rf"a rise (of {_N} dB )?at {_BANDS}( in {_SPAN})? that {_NOT_TOLD}",
    rf"[^;]*(; [^;]*)?[Oo]ver so wide a band, it {_NOT_TOLD}",
    r"no clear induced gamma \(.*\); its rise of .* may be phase-locked, "
    r"as the VEP's own sharp edges are",
    rf"up at {_BELOW_GAMMA} in {_SPAN}|(alpha 8–13|beta 14–30) Hz \+{_N} dB",
    rf"(1?\d Hz at {_N} ms|one at {_N} ms that {_NOT_TOLD}) \({_N} µV\)",
]

# What a sentence says before its colon, when that only names what was tested.
_SUBJECTS = [
    r"\w+(, \d+ trials|, gamma)?",
    rf"\w+, {_BANDS} response in {_SPAN}|\w+, power at \w+ against (rest|(the )?prestimulus)",
    r"30–40 Hz in 200–300 ms against no_triangle",
    r"TFCA, \w+, \w+(, components peak to peak)?",
    r"Sources, from \d+ reversals on \d+ channels and judged on held-out trials",
    r"Spectral FSS|Best electrode",
]


def _matches(patterns: list[str], text: str) -> bool:
    return any(re.fullmatch(pattern, text) for pattern in patterns)


def claims(result: Mapping[str, Any], has_sharp_waves: bool = False) -> list[str]:
    """The headline and sentences that hold a claim."""
    harmless = _NO_CLAIM + _NO_GROUP_CLAIM + _ABOUT_WAVES * has_sharp_waves

    def is_harmless(text: str) -> bool:
        if _matches(harmless, text):
            return True
        subject, colon, rest = text.partition(": ")
        clauses = rest if colon and _matches(_SUBJECTS, subject) else text
        parts = clauses.split("; ")
        return _matches(harmless, clauses) or all(_matches(harmless, part) for part in parts)

    texts = [result["headline"], *result["sentences"]]
    return [text for text in texts if not is_harmless(text.removesuffix("."))]
