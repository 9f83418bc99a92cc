"""A protocol, and the forms in which it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgamma.core.errors import InputError
from rtgamma.core.files.named import LARGEST_BYTES, located, named_files, with_checksums
from rtgamma.core.files.toml import settings_as_toml, without_version
from rtgamma.core.settings import from_mapping, merged, shown, to_mapping
from rtgamma.protocols.base import Paradigm
from rtgamma.protocols.catalog.finding import paradigm_named, required_paradigm
from rtgamma.protocols.catalog.own import OwnParadigm, has_changed, loaded_paradigm
from stimuli import schedule
from stimuli.errors import StimulusError

PROTOCOL_FORMAT_VERSION = 1
_STORED = "The stored protocol"


@dataclass(frozen=True)
class Protocol:
    """A paradigm with all its settings decided."""

    paradigm: Paradigm
    settings: Any  # an instance of `paradigm.settings`

    def __post_init__(self) -> None:
        object.__setattr__(self, "paradigm", self.paradigm.for_settings(self.settings))

    @property
    def name(self) -> str:
        return self.paradigm.name

    @property
    def awaits_igf(self) -> bool:
        """Whether its rate is yet to come from a screening. Till then a usual one stands in."""
        return hasattr(self.settings, "rate_source") and self.settings.rate_hz == "igf"

    def to_dict(self) -> dict[str, Any]:
        stored = {
            "format_version": PROTOCOL_FORMAT_VERSION,
            "paradigm": self.name,
            "settings": to_mapping(self.settings),
        }
        if files := named_files(self.settings):
            stored["files"] = {str(file): file.sha256 for file in files}
        if isinstance(self.paradigm, OwnParadigm):
            stored["paradigm_file"] = self.paradigm.file
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], paradigm: Paradigm | None = None) -> "Protocol":
        """The inverse of `to_dict`. A setting added since it was stored takes its default.

        It opens no file that `stored` names. `paradigm` takes the place of the stored one.
        """
        parts = ("settings", "files", "paradigm_file")
        if not isinstance(stored, Mapping) or not all(
            isinstance(stored.get(part, {}), Mapping) for part in parts
        ):
            raise InputError(f"{_STORED} is damaged. Give one with --protocol.")
        stored = without_version(stored, PROTOCOL_FORMAT_VERSION, _STORED)
        paradigm, values = paradigm or _stored_paradigm(stored), stored.get("settings", {})
        if has_changed(paradigm, stored.get("paradigm_file")):
            known = paradigm.settings.__dataclass_fields__
            values = {key: value for key, value in values.items() if key in known}
        settings = from_mapping(paradigm.settings, values, _STORED)
        return cls(paradigm, with_checksums(settings, stored.get("files", {})))

    def __reduce__(self) -> tuple[Any, ...]:
        return Protocol.from_dict, (self.to_dict(),)  # a paradigm's functions cannot be pickled

    def to_toml(self, folder: Path | None = None) -> str:
        """As a protocol file, to be saved in `folder`."""
        import tomlkit

        named = self.name
        if isinstance(self.paradigm, OwnParadigm):
            path, folder = Path(self.paradigm.file["path"]), (folder or Path()).absolute()
            named = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        head = {"format_version": PROTOCOL_FORMAT_VERSION, "paradigm": named}
        return (
            f"# {self.name}: {self.paradigm.title}\n"
            "# A setting that is left out takes its default. To check: rtgamma protocol FILE\n\n"
            f"{tomlkit.dumps(head)}\n{settings_as_toml(self.settings)}"
        )

    def changed(self, /, **settings: Any) -> "Protocol":
        values = merged(to_mapping(self.settings), settings)
        changed = from_mapping(self.paradigm.settings, values, self.name)
        return Protocol(self.paradigm, located(changed, Path()))

    def steps(self, seed: int) -> list[schedule.Step]:
        """The whole run; the same seed gives the same steps."""
        return self.paradigm.steps(self.settings, seed)

    def departures(self) -> list[str]:
        """A sentence for each setting that differs from the default, or from a nearer standard."""
        paradigm = self.paradigm
        standards = [
            from_mapping(paradigm.settings, paradigm.presets[name], name)
            for name in paradigm.standards
        ]
        return min([self.settings.departures(), *map(self.settings.departures, standards)], key=len)

    def check(self) -> None:
        """Raise now what a run would: a bad or missing file, or a mistake in a lab's paradigm."""
        for file in named_files(self.settings):
            if not file.sha256:
                raise InputError(
                    f"There is no file {file} that can be read (of up to {LARGEST_BYTES / 1e9:g} "
                    "GB). A name in a protocol file is relative to that file."
                )
        if named_files(self.settings):
            try:
                self.steps(0)  # which reads them
            except StimulusError as error:
                raise InputError(str(error)) from None
        if isinstance(self.paradigm, OwnParadigm):
            self.paradigm.methods(self.settings)
            for name in {step.name for step in self.steps(0) if isinstance(step, schedule.Trial)}:
                self.paradigm.simulated_response(self.settings, name)

    def check_presents(self) -> None:
        """`check`, for a command that needs stimuli."""
        if self.paradigm.modality == "none":
            raise InputError(
                f"{self.name} presents nothing. Use `rtgamma record`; with --device sim:dry3 it "
                "is simulated."
            )
        self.check()

    def check_playable(self) -> None:
        """`check_presents`, for a command that has no participant whose IGF it could take."""
        self.check_presents()
        if self.awaits_igf:
            raise InputError(
                'rate_hz = "igf" needs a participant\'s screening, which this command does not '
                "know. Give the rate, as in --set rate_hz=38."
            )


def known_paradigm(stored: Mapping[str, Any]) -> Paradigm | None:
    name, file = stored.get("paradigm"), stored.get("paradigm_file")
    own = loaded_paradigm(name, file)
    return own or (paradigm_named(name) if isinstance(name, str) else None)


def _stored_paradigm(stored: Mapping[str, Any]) -> Paradigm:
    if found := known_paradigm(stored):
        return found
    if file := stored.get("paradigm_file"):
        raise InputError(
            f"The paradigm {shown(stored.get('paradigm'))} is a lab's own, from "
            f"{file.get('path')}. A recording never runs code by itself: if you trust that file, "
            "name it, as in `analyze RECORDING --protocol FILE.py` or `run FILE.py`."
        )
    return required_paradigm(stored.get("paradigm"), _STORED)
