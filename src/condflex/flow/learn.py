"""Samples in, trained and exported model out."""

from condflex.config.models import Recipe
from condflex.flow.export import export
from condflex.flow.model import Model
from condflex.flow.network import RealNVP
from condflex.flow.samples import Samples
from condflex.flow.train import train


def learn(fitting: Samples, validation: Samples, recipe: Recipe, uncertain: list[bool]) -> Model:
    shape = fitting.y.shape[1], fitting.context.shape[1]
    trained = train(lambda: RealNVP(*shape, recipe.flow), fitting, validation, recipe.training)
    return export(trained.network, uncertain, validation.context).described(
        seed=trained.seed, train_loss=trained.train_loss, validation_loss=trained.validation_loss
    )
