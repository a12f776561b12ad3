"""GasLib's XML, as elements that know their line and give their values in one set of units."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from forebay.case.pipes import KELVIN_AT_ZERO, STANDARD_BAR, STANDARD_KELVIN
from forebay.errors import InputError, Problem, quote

Units = dict[str, tuple[float, float]]  # the factor and offset that lead to the case's unit

# GasLib measures gas at 0 °C. The same gas fills more at the case's 15 °C.
_DAM3_PER_DAY = 24 * STANDARD_KELVIN / KELVIN_AT_ZERO
FLOW: Units = {
    "1000m_cube_per_hour": (_DAM3_PER_DAY, 0),
    "m_cube_per_hour": (_DAM3_PER_DAY / 1000, 0),
    "m_cube_per_s": (_DAM3_PER_DAY * 3.6, 0),
}
BAR: Units = {"bar": (1, 0), "barg": (1, STANDARD_BAR), "Pa": (1e-5, 0)}
METRES: Units = {"m": (1, 0), "meter": (1, 0), "km": (1e3, 0), "cm": (1e-2, 0), "mm": (1e-3, 0)}
KELVIN: Units = {"K": (1, 0), "Celsius": (1, KELVIN_AT_ZERO), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
DENSITY: Units = {"kg_per_m_cube": (1, 0)}
PLAIN: Units = {"": (1, 0)}

_LARGEST_BYTES, _MOST_ELEMENTS, _LARGEST_NUMBER = 100_000_000, 1_000_000, 1e30
_FETCH = "Give the file as GasLib publishes it, unpacked"


@dataclass
class Element:
    """An XML element, with the file and line that it stands in."""

    file: str
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)

    def fault(self, message: str, remedy: str) -> InputError:
        """Return an error to raise about this element."""
        name = f" {quote(self.attributes['id'])}" if "id" in self.attributes else ""
        return InputError([Problem(self.file, f"<{self.tag[:60]}>{name} {message}", remedy, self.line)])

    def text(self, attribute: str) -> str:
        """Return an attribute, which must be there and not blank."""
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.fault(f"has no `{attribute}`", "Add that attribute")
        return value

    def all(self, tag: str) -> list["Element"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def one(self, tag: str) -> "Element":
        """Return the child with this tag, of which there must be exactly one."""
        if len(found := self.all(tag)) != 1:
            raise self.fault(f"has {len(found) or 'no'} <{tag}>", "Give it exactly one")
        return found[0]

    def value(self, units: Units) -> float:
        """Return the attribute `value`, converted from its `unit` to the case's."""
        text, unit = self.text("value"), self.attributes.get("unit", "").strip()
        if unit not in units:
            said = f"has the unknown unit {quote(unit)}" if unit else "has no `unit`"
            raise self.fault(said, f"Use {' or '.join(units) or 'no unit'}")
        try:
            number = float(text)
        except ValueError:
            number = float("nan")
        if not abs(number) <= _LARGEST_NUMBER:
            raise self.fault(f"has the value {quote(text)}", "Give a finite number, with a decimal point")
        return number * units[unit][0] + units[unit][1]

    def number(self, tag: str, units: Units, default: float | None = None) -> float:
        """Return a child's value. Without a `default`, the child must be there."""
        return default if default is not None and not self.all(tag) else self.one(tag).value(units)

    def size(self, tag: str, units: Units, default: float | None = None) -> float:
        """Return a child's value, which must be above zero."""
        if (number := self.number(tag, units, default)) < 1e-12:
            raise self.one(tag).fault("is not above zero", "Correct its value")
        return number


def read_xml(path: Path, root: str) -> Element:
    """Return the file's top element, which must be `root`. Namespace prefixes are dropped.

    A document type is refused, and with it every kind of entity.
    """
    parser, document = expat.ParserCreate(), Element(str(path), 1, "", {})
    open_elements, count = [document], 0

    def refusal(message: str, remedy: str, line: int | None = None) -> InputError:
        return InputError([Problem(str(path), message, remedy, line)])

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > _MOST_ELEMENTS:
            raise refusal(f"has over {_MOST_ELEMENTS:,} elements, far more than any network", _FETCH)
        element = Element(str(path), parser.CurrentLineNumber, tag.rpartition(":")[2], attributes)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(*_: object) -> None:
        message = "has a DOCTYPE, which GasLib does not use and which can pull in other files"
        raise refusal(message, "Remove it", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = lambda _: open_elements.pop()
    try:
        with path.open("rb") as file:
            if len(content := file.read(_LARGEST_BYTES + 1)) > _LARGEST_BYTES:
                raise refusal("is over 100 MB, far more than any network", _FETCH)
        parser.Parse(content, True)
    except OSError as error:
        raise refusal(f"cannot be read: {error.strerror}", "Check the path") from None
    except expat.ExpatError as error:
        raise refusal(f"is not XML: {expat.ErrorString(error.code)}", _FETCH, error.lineno) from None
    except (LookupError, ValueError):
        raise refusal("declares an encoding that cannot be read", "Save it as UTF-8", 1) from None
    if (top := document.children[0]).tag != root:
        raise top.fault(
            f"stands where <{root}> should", "Name the .net file first, and the .scn file after it"
        )
    return top


def by_id(elements: list[Element], kinds: tuple[str, ...]) -> dict[str, Element]:
    """Return the elements by their `id`. Each must be of one of `kinds`, with an id that can be a name."""
    found: dict[str, Element] = {}
    for element in elements:
        if element.tag not in kinds:
            raise element.fault("is of no known kind", f"Use one of {', '.join(kinds)}")
        name = element.text("id")
        # A spreadsheet would take a name that begins with a sign for a formula.
        if not (name[0].isalnum() or name[0] == "_") or not name.isprintable() or len(name) > 200:
            remedy = "Begin it with a letter or digit, and keep it to 200 printable characters"
            raise element.fault("has an `id` that cannot be a name", remedy)
        if name in found:
            raise element.fault(f"has the same `id` as row {found[name].line}", "Rename or remove one")
        found[name] = element
    return found
