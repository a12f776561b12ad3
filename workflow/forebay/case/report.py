"""The key `report` of `case.yaml`."""

from typing import Literal

from pydantic import Field

from forebay.case.section import Section

TEMPLATE_NAMES = ("report.html.j2", "report.typ.j2", "style.css", "style.typ")
# Before one of those names, it means the built-in file, even where the user has one of that name.
OURS = "forebay/"


class Report(Section):
    title: str | None = Field(default=None, description="The report's title; by default from the case's name")
    language: Literal["en", "pt", "es"] = Field(default="en", description="English, Portuguese or Spanish")
    organisation: str | None = Field(
        default=None, description="Who publishes the report; printed above the title and on every page"
    )
    logo: str | None = Field(
        default=None, description="A PNG, JPEG or SVG file, from the case's folder; shown beside the title"
    )
    templates: str | None = Field(
        default=None,
        description="A folder, from the case's, with your own `report.html.j2`, `report.typ.j2`, "
        "`style.css` or `style.typ`",
    )


def image_kind(image: bytes) -> Literal["png", "jpeg", "svg"] | None:
    """Return the image's kind by its content, since a file's ending is often wrong."""
    if image.startswith(b"\x89PNG\r\n\x1a\n"):
        return "png"
    if image.startswith(b"\xff\xd8\xff"):
        return "jpeg"
    return "svg" if image.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"<svg" in image else None
