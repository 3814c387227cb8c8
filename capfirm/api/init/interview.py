"""The keys of a draft: those given, those inferred, and those still to be asked for."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from capfirm.api.init.flags import FLAGS, spelled
from capfirm.core.errors import InputError
from capfirm.core.progress import say
from capfirm.reading.tables.table import quoted
from capfirm.settings.inputs import Layout
from capfirm.settings.load import describe_mistakes
from capfirm.settings.site import Site
from capfirm.settings.study import Study

Model = TypeVar("Model", bound=BaseModel)

SECTIONS = (
    "site", "pv", "pv.forecast", "wind", "wind.forecast", "weather", "market", "currency",
)  # fmt: skip
# The values of "generators", which guides the draft and is no key of the study.
GENERATORS = {"pv": ("pv",), "wind": ("wind",), "both": ("pv", "wind")}
_TEXT_KEYS = (
    "name", "path", "time", "power", "irradiance", "temperature", "wind_speed", "wind_direction",
    "price", "issued", "sheet", "encoding", "power_curve",
)  # fmt: skip
# What stands in for a key that is not known yet, so that the files can be tried without it.
_STAND_INS = {
    "name": "study",
    "site.latitude": 0,
    "site.longitude": 0,
    "site.timezone": "UTC",
    "site.capacity_kw": 1,
}


@dataclass(frozen=True)
class Question:
    key: str
    why: str = ""  # what was found in the files
    choices: Sequence[str] = ()

    def __str__(self) -> str:
        meaning = FLAGS[self.key][2] if self.key in FLAGS else ""
        parts = [f"{meaning[:1].upper()}{meaning[1:]}." * bool(meaning), self.why]
        parts.append(f"Choices: {quoted(self.choices, 40)}." * bool(self.choices))
        return " ".join(filter(None, parts))


def parse_value(key: str, text: str) -> Any:
    """What the user typed for `key`: a TOML value, or else text without its quotes."""
    if key.rpartition(".")[2] in _TEXT_KEYS and not text.startswith(('["', "['")):
        return text
    try:
        return tomllib.loads(f"value = {text.removeprefix('+')}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _flat(given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """`given` by dotted keys alone, also where a value is a table such as `{ power = "fc" }`."""
    flat: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = value
    return flat


def _valid(model: type[Model], keys: dict[str, Any], section: str = "") -> Model:
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        mistakes = describe_mistakes(error)
        raise InputError(f"{section}.{mistakes}" if section else mistakes) from None


class Interview:
    """Without `prompt`, which shows a text and returns the reply, questions are only collected."""

    def __init__(self, given: Mapping[str, Any], prompt: Callable[[str], str] | None = None):
        self.values = _flat(given)
        for key in self.values:
            if key not in ("name", "generators") and key.rpartition(".")[0] not in SECTIONS:
                raise InputError(
                    f"{key!r} cannot be set here. Give a key of [site], [pv], [wind], [weather], "
                    "[market] or [currency], such as pv.label, and edit the study for any other."
                )
        if str(which := self.values.get("generators", "pv")) not in GENERATORS:
            raise InputError(f"--generators is {which!r}. Give one of {quoted(list(GENERATORS))}.")
        self.reasons: dict[str, str] = {}  # for the keys that were inferred
        self.hints: dict[str, str] = {}  # on sections that were left out, but may be wanted
        self.expected: set[str] = set()  # keys of columns that the study cannot do without
        self.defaults: dict[str, Any] = {}  # keys that the tender's part of the study will set
        self.open: dict[str, Question] = {}
        self._prompt = prompt

    def has_keys(self, section: str) -> bool:
        return any(key.startswith(f"{section}.") for key in self.values)

    def is_modelled(self, generator: str) -> bool:
        return bool(self.values.get(f"{generator}.from_weather"))

    def rename_section(self, old: str, new: str) -> None:
        """Let the keys that were given for the section `old` hold for `new`."""
        for key in [key for key in self.values if key.startswith(f"{old}.")]:
            self.values.setdefault(new + key.removeprefix(old), self.values.pop(key))

    def infer(self, key: str, value: Any, reason: str) -> None:
        """Take `value` unless the key is already known."""
        if key not in self.values:
            self.values[key], self.reasons[key] = value, reason

    def ask(self, question: Question) -> None:
        """Ask unless the key is already known. Without a prompt, the question stays open."""
        key = question.key
        if key in self.values:
            return
        if not self._prompt:
            self.open[key] = question
            return
        say(str(question))
        while key not in self.values:
            reply = self._prompt(f"{key}: ").strip()
            if not reply:
                continue
            choice = next((one for one in question.choices if one.lower() == reply.lower()), None)
            if question.choices and not choice and not reply.startswith("["):
                say("That is none of the choices.")
                continue
            self.values[key] = parse_value(key, choice or reply)
            try:
                if key != "generators":  # which is asked before there is a study
                    self.study()
            except InputError as error:
                say(str(error))
                del self.values[key]

    def offer(self, question: Question) -> None:
        """Ask on a terminal. Elsewhere the draft does without the key."""
        if self._prompt:
            self.ask(question)

    def complete_plane(self) -> None:
        """Ask for the panels' tilt and azimuth, if one is given or the irradiance needs them."""
        plane = ("site.tilt_deg", "site.azimuth_deg")
        if self.values.get("weather.tilted") or any(key in self.values for key in plane):
            for key in plane:
                self.ask(Question(key))

    def confirm(self, text: str) -> bool:
        """Whether the user says yes. Without a prompt they do not."""
        return bool(self._prompt and self._prompt(f"{text} [y/N] ").strip().lower() in ("y", "yes"))

    def value(self, key: str) -> Any:
        """The key's value, or what stands in for it."""
        return self._with_stand_ins().get(key)

    def site(self) -> Site:
        return _valid(Site, self._tables()["site"], "site")

    def layout(self, section: str) -> Layout:
        """The keys so far that say how the files of `section` are laid out."""
        keys = {key: self.value(f"{section}.{key}") for key in Layout.model_fields}
        return _valid(Layout, {key: own for key, own in keys.items() if own is not None}, section)

    def study(self) -> Study:
        """The study so far, with stand-ins for what is not known yet."""
        return _valid(Study, self._tables())

    def _with_stand_ins(self) -> dict[str, Any]:
        values = _STAND_INS | dict.fromkeys(self.expected, "?") | self.defaults
        if self.values.keys() & {"site.tilt_deg", "site.azimuth_deg"}:
            values |= {"site.tilt_deg": 0, "site.azimuth_deg": 180}
        for key, question in self.open.items():
            if question.choices:
                values[key] = parse_value(key, question.choices[0])
        return values | self.values

    def _tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = {}
        for dotted, value in self._with_stand_ins().items():
            *sections, key = dotted.split(".")
            table = reduce(lambda outer, name: outer.setdefault(name, {}), sections, tables)
            table[key] = value
        tables.pop("generators", None)
        return tables

    def close(self) -> None:
        """Refuse to go on while questions are open, naming them all."""
        if self.open:
            lines = [f"  {spelled(key)}  ({key})\n      {one}" for key, one in self.open.items()]
            heading = "The files do not tell everything. Run it again with:"
            raise InputError("\n".join([heading, *lines]))
