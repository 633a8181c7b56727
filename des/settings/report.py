"""Settings that only label a plan's report and workbook."""

from pydantic import Field

from des.settings.fields import Section


class Report(Section):
    district: str | None = Field(default=None, max_length=200, description="The district's name.")
    currency: str | None = Field(
        default=None,
        min_length=1,
        max_length=12,
        description="What prices are in. By default the budget's currency, or else USD. Nothing is converted.",
    )
