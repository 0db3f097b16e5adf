"""Settings of the learned sets: forecast horizon, architecture, training and the catalogue."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from condflex.config.base import Name, Section, Text

ELLIPSOID_LAYERS = [64, 64]


class Forecast(Section):
    lead_hours: PositiveInt = 1
    """Hours from the newest known value to the scheduled hour."""
    uncertain_demand: Literal[False, "total", "per_bus"] = False
    """false: load is known. total: one more dimension, the total load. per_bus: one per bus."""

    @field_validator("uncertain_demand", mode="before")
    @classmethod
    def _true_is_total(cls, value: Any) -> Any:
        return "total" if value is True else value


class Context(Section):
    lags: list[PositiveInt] = [1]
    """Past values; 1 is the newest known hour, 2 the hour before it."""
    changes: list[PositiveInt] = []
    """Hourly changes; n is lag n minus lag n + 1."""
    daily_changes: list[PositiveInt] = []
    """The change over the step being forecast, as it was on the n-th newest known day."""
    hour_harmonics: NonNegativeInt = 0
    """Sine and cosine pairs of the hour of the day (UTC)."""
    week_harmonics: NonNegativeInt = 0
    """Sine and cosine pairs of the hour of the week."""
    year_harmonics: NonNegativeInt = 0
    """Sine and cosine pairs of the day of the year."""
    columns: list[Text] = []
    """Extra columns of the time series that are known ahead, taken at the scheduled hour."""
    past_columns: list[Text] = []
    """Extra columns that are measured, taken at the newest known hour."""
    source_forecast: bool = False
    """With true, the data source's own forecast of the capacity factors is used, if it has one."""


class Flow(Section):
    blocks: NonNegativeInt = 4
    """RealNVP coupling blocks."""
    hidden_units: PositiveInt = 12
    """Width of each block's network."""
    hidden_layers: PositiveInt = 1
    """Depth of each block's network."""
    scale_floor: PositiveFloat = 0.001
    """Added to the softplus that gives a block's scale."""
    scale_ceiling: PositiveFloat = 3.0
    """A block's scale is clipped here."""
    data_shift: float = -0.5
    """The flow sees (capacity factor + data_shift) * data_scale."""
    data_scale: PositiveFloat = 6.0
    """See data_shift."""
    context_layers: list[PositiveInt] | None = None
    """Widths of a context network in front of the blocks, such as [64, 64]. It finds its own data
    scaling and costs the solver nothing. null: none for a flow, [64, 64] for an ellipsoid."""
    context_features: NonNegativeInt = 8
    """Values that a context network hands to the blocks."""


class Training(Section):
    seed: NonNegativeInt = 0
    """Seeds the weights, the batches and the choice of held-out blocks."""
    seeds: PositiveInt = 1
    """Train this many seeds and keep the one with the best validation likelihood."""
    learning_rate: PositiveFloat = 0.005
    """Of Adam."""
    weight_decay: float = Field(0.0, ge=0)
    """As in AdamW: each step shrinks the weights by this times the learning rate."""
    averaging_steps: PositiveInt = 1
    """Validate and keep a running average of the weights over about this many steps."""
    batch_size: PositiveInt = 2048
    """Hours per step."""
    gradient_clip: PositiveFloat = 1000.0
    """Largest gradient norm."""
    max_epochs: PositiveInt = 1000
    """Upper limit on passes over the data."""
    decay: float = Field(0.5, gt=0, lt=1)
    """Factor on the learning rate after decay_patience epochs without progress."""
    decay_patience: PositiveInt = 10
    """See decay."""
    stop_patience: PositiveInt = 20
    """Stop after this many epochs without a gain of stop_gain in validation loss."""
    stop_gain: float = Field(0.001, ge=0)
    """See stop_patience. A context network in k > 3 dimensions must gain (k / 3)^2 times this."""
    validation_share: float = Field(0.15, gt=0, le=0.5)
    """Share of the training period held out to stop the training and to pick among seeds."""
    calibration_share: float = Field(0.0, ge=0, le=0.3)
    """A further share held out for calibration alone. 0: calibrate on the validation hours."""
    block_hours: PositiveInt = 168
    """Hours are held out in whole blocks of this length."""


class Variant(Section):
    set: Literal["flow", "cube", "ellipsoid"] = "flow"
    centre: Name | None = None
    context: Context = Context()
    flow: dict[str, Any] = {}
    training: dict[str, Any] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.centre is not None and self.set != "cube":
            raise ValueError("only a cube takes a centre")
        if self.set == "cube" and (self.context != Context() or self.flow or self.training):
            raise ValueError("a cube learns nothing; name a trained variant as its centre")
        return self


class Recipe(Section):
    """All that one variant's model depends on, with its overrides applied."""

    set: Literal["flow", "cube", "ellipsoid"]
    forecast: Forecast
    context: Context
    flow: Flow
    training: Training

    @model_validator(mode="after")
    def _learns_something(self) -> Self:
        if self.set == "flow" and not self.flow.blocks and self.flow.context_layers is None:
            raise ValueError("flow.blocks is 0 and flow.context_layers is null, so nothing learns")
        return self


RICH_CONTEXT = Context(
    lags=[1],
    changes=[1, 2, 3, 23, 25],
    daily_changes=[1, 2],
    hour_harmonics=4,
    year_harmonics=2,
    source_forecast=True,
)
RICH_TRAINING = {
    "batch_size": 512,
    "weight_decay": 0.3,
    "averaging_steps": 200,
    "decay_patience": 5,
    "stop_patience": 16,
    "validation_share": 0.1,
    "calibration_share": 0.15,
    "block_hours": 72,
}
CATALOGUE = {
    "cube": Variant(set="cube"),
    "nf": Variant(set="flow", context=Context(lags=[1])),
    "nf_t": Variant(set="flow", context=Context(lags=[1], hour_harmonics=1)),
    "nf_td": Variant(set="flow", context=Context(lags=[1], hour_harmonics=1, year_harmonics=1)),
    "cube_nf_td": Variant(set="cube", centre="nf_td"),
    "nf_rich": Variant(
        set="flow",
        context=RICH_CONTEXT,
        flow={"blocks": 2, "hidden_units": 8, "context_layers": [64, 64]},
        training=RICH_TRAINING,
    ),
    "ellipsoid": Variant(set="ellipsoid", context=RICH_CONTEXT, training=RICH_TRAINING),
}
