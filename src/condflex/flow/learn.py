"""Samples in, trained and exported model out."""

from collections.abc import Callable
from functools import partial

from condflex.config.models import ELLIPSOID_LAYERS, Recipe
from condflex.flow.export import export
from condflex.flow.model import Model
from condflex.flow.network import ContextFlow, Network, RealNVP
from condflex.flow.samples import Samples
from condflex.flow.scaling import Baseline, Inputs
from condflex.flow.train import train


def _builder(fitting: Samples, validation: Samples, recipe: Recipe) -> Callable[[], Network]:
    flow, layers = recipe.flow, recipe.flow.context_layers
    if recipe.set == "ellipsoid":
        flow = flow.model_copy(update={"blocks": 0})
        layers = ELLIPSOID_LAYERS if layers is None else layers
    if layers is not None:
        return partial(ContextFlow, Baseline.fit(fitting, validation), layers, flow)
    shape = fitting.y.shape[1], fitting.context.shape[1]
    return partial(RealNVP, *shape, flow, Inputs.where_needed(fitting.context))


def learn(fitting: Samples, validation: Samples, recipe: Recipe, uncertain: list[bool]) -> Model:
    """A flow or an ellipsoid. `uncertain` places the columns of `y` among the outputs."""
    trained = train(_builder(fitting, validation, recipe), fitting, validation, recipe.training)
    model = export(
        trained.network,
        uncertain,
        validation.context,
        "ellipsoid" if recipe.set == "ellipsoid" else "flow",
    )
    return model.described(
        seed=trained.seed, train_loss=trained.train_loss, validation_loss=trained.validation_loss
    )
