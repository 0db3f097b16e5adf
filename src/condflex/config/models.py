"""Settings of the learned sets: forecast horizon, architecture, training and the catalogue."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from condflex.config.base import Name, Section, Text

ELLIPSOID_LAYERS = [64, 64]

# Upper limits. They lie far above any useful value, and stop a slip before it fills the memory.
YEAR_DAYS = 366
YEAR_HOURS = 24 * YEAR_DAYS
MAX_FEATURES = 1000  # entries in one list of a context
MAX_WIDTH = 4096  # neurons in a layer
MAX_DEPTH = 32  # layers of a network
MAX_WEIGHTS = 50_000_000  # in a model's hidden layers: 200 MB, and several times that to train
MAX_FLOAT = 1e30  # networks compute in float32, which ends at 3e38

HoursBack = Annotated[int, Field(ge=1, le=2 * YEAR_HOURS)]
DaysBack = Annotated[int, Field(ge=1, le=2 * YEAR_DAYS)]
Harmonics = Annotated[int, Field(ge=0, le=YEAR_DAYS)]
Width = Annotated[int, Field(ge=1, le=MAX_WIDTH)]
Count = Annotated[int, Field(ge=1, le=10**9)]  # for settings at which a huge value means "never"
Positive = Annotated[float, Field(gt=0, le=MAX_FLOAT)]


class Forecast(Section):
    lead_hours: int = Field(1, ge=1, le=YEAR_HOURS)
    """The scheduled hour lies this many hours after the newest known value."""
    uncertain_demand: Literal[False, "total", "per_bus"] = False
    """With false, the load is known. With total, the total load is one more uncertain value, and
    with per_bus, each bus's load is."""

    @field_validator(
        "uncertain_demand", mode="before", json_schema_input_type=bool | Literal["total", "per_bus"]
    )
    @classmethod
    def _true_is_total(cls, value: Any) -> Any:
        return "total" if str(value).lower() in ("true", "yes", "on") else value


class Context(Section):
    lags: list[HoursBack] = Field([1], max_length=MAX_FEATURES)
    """The model sees these past values: 1 is the newest known hour, and 2 the hour before it."""
    changes: list[HoursBack] = Field([], max_length=MAX_FEATURES)
    """The model sees these changes from hour to hour: n is lag n minus lag n + 1."""
    daily_changes: list[DaysBack] = Field([], max_length=MAX_FEATURES)
    """The model sees how values changed at the same time of day on the n-th newest known day."""
    hour_harmonics: Harmonics = 0
    """The model sees the hour of the day (UTC) as this many pairs of a sine and a cosine."""
    week_harmonics: Harmonics = 0
    """The model sees the hour of the week as this many pairs of a sine and a cosine."""
    year_harmonics: Harmonics = 0
    """The model sees the day of the year as this many pairs of a sine and a cosine."""
    columns: list[Text] = []
    """The model sees these extra columns at the scheduled hour, so they must be known ahead."""
    past_columns: list[Text] = []
    """The model sees these extra columns at the newest known hour, so they may be measurements."""
    source_forecast: bool = False
    """With true, the data source's own forecast of the capacity factors is used, if it has one."""


class Flow(Section):
    blocks: int = Field(4, ge=0, le=100)
    """The flow has this many RealNVP coupling blocks. More can bend a set further, but slow the
    proof."""
    hidden_units: Width = 12
    """Each hidden layer of a block's network has this many neurons."""
    hidden_layers: int = Field(1, ge=1, le=MAX_DEPTH)
    """Each block's network has this many hidden layers."""
    scale_floor: Positive = 0.001
    """A block multiplies a coordinate by no less than this, so that it can be inverted."""
    scale_ceiling: Positive = 3.0
    """A block multiplies a coordinate by no more than this."""
    data_shift: float = Field(-0.5, ge=-MAX_FLOAT, le=MAX_FLOAT)
    """This is added to each capacity factor before a flow without a context network sees it."""
    data_scale: Positive = 6.0
    """The shifted capacity factor is then multiplied by this."""
    context_layers: Annotated[list[Width], Field(max_length=MAX_DEPTH)] | None = None
    """A network with layers of these widths, such as [64, 64], reads the context before the blocks
    do. It finds its own data scaling and costs the solver nothing. With null, a flow has none and
    an ellipsoid has [64, 64]."""
    context_features: int = Field(8, ge=0, le=MAX_WIDTH)
    """A context network hands this many values to the blocks."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        weights = self.blocks * (self.hidden_layers - 1) * self.hidden_units**2
        weights += sum(first * second for first, second in pairwise(self.context_layers or []))
        if weights > MAX_WEIGHTS:
            raise ValueError(
                f"blocks, hidden_layers, hidden_units and context_layers make {weights:,} weights; "
                f"the limit is {MAX_WEIGHTS:,}"
            )
        return self


class Training(Section):
    seed: int = Field(0, ge=0, le=2**63 - 1)
    """This seeds the first weights, the order of the hours and the choice of held-out blocks."""
    seeds: int = Field(1, ge=1, le=100)
    """This many seeds are trained in turn, and the best on the validation hours is kept."""
    learning_rate: float = Field(0.005, gt=0, le=100)
    """The optimiser, Adam, starts with this step size."""
    weight_decay: float = Field(0.0, ge=0, le=1e6)
    """Each step shrinks the weights by this times the learning rate, as in AdamW."""
    averaging_steps: Count = 1
    """The weights that are validated and kept are a running average over about this many steps."""
    batch_size: Count = 2048
    """Each step of the optimiser learns from this many hours."""
    gradient_clip: Positive = 1000.0
    """A gradient whose norm is above this is shortened to it."""
    max_epochs: Count = 1000
    """Training ends after this many epochs at the latest. An epoch is one pass over the data."""
    decay: float = Field(0.5, gt=0, lt=1)
    """The learning rate is multiplied by this whenever the validation loss has stalled."""
    decay_patience: Count = 10
    """The validation loss has stalled once it has not improved for more than this many epochs."""
    stop_patience: Count = 20
    """Training stops after this many epochs in which the validation loss made no gain."""
    stop_gain: float = Field(0.001, ge=0, le=MAX_FLOAT)
    """The validation loss must fall by this much to count as a gain. With a context network in
    k > 3 dimensions, it must fall by (k / 3)^2 times this."""
    validation_share: float = Field(0.15, gt=0, le=0.5)
    """This share of the training period is held out, to stop training and to pick among seeds."""
    calibration_share: float = Field(0.0, ge=0, le=0.3)
    """This further share is held out for calibration alone. With 0, the validation hours serve."""
    block_hours: int = Field(168, ge=1, le=10 * YEAR_HOURS)
    """Hours are held out in whole blocks of this length, since neighbouring hours are alike."""


class Variant(Section):
    set: Literal["flow", "cube", "ellipsoid"] = "flow"
    """The variant's sets are of this kind."""
    centre: Name | None = None
    """A cube is centred on this variant's forecast, or with null on the newest known value."""
    context: Context = Context()
    """This is what the model may know before an hour."""
    flow: dict[str, Any] = {}
    """These keys override the section `flow` for this variant."""
    training: dict[str, Any] = {}
    """These keys override the section `training` for this variant."""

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
