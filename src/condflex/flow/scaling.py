"""Fixed changes of units around a network, taken from the training data."""

from dataclasses import dataclass, replace

import numpy as np

from condflex.arrays import Floats, as_stored
from condflex.flow.samples import Samples

REACH = 1.5  # a context network sees a feature up to this multiple of its training range
JITTER = 0.02  # of an output's typical forecast error
PENALTIES = 10.0 ** np.arange(-5, 4)


def _reciprocal(values: Floats) -> Floats:
    """0 for 0, which switches off a feature that never varied."""
    return as_stored(np.divide(1.0, values, out=np.zeros_like(values), where=values > 0))


@dataclass(frozen=True)
class Inputs:
    """What a network sees: (context - mean) * gain, kept within `bounds` if there are any."""

    mean: Floats
    gain: Floats
    bounds: tuple[Floats, Floats] | None = None

    def __call__(self, context: Floats) -> Floats:
        seen = (context - self.mean) * self.gain
        return seen if self.bounds is None else np.clip(seen, *self.bounds)

    @classmethod
    def standard(cls, context: Floats) -> "Inputs":
        spread = np.where(np.ptp(context, axis=0) > 0, context.std(axis=0), 0.0)
        return cls(as_stored(context.mean(axis=0)), _reciprocal(spread))

    @classmethod
    def where_needed(cls, context: Floats) -> "Inputs":
        """Features of order one stay as they are, as in the paper."""
        standard = cls.standard(context)
        fine = (np.abs(context).max(axis=0) <= 10) & (standard.gain <= 100)
        return cls(np.where(fine, 0.0, standard.mean), np.where(fine, 1.0, standard.gain))

    @classmethod
    def bounded(cls, context: Floats) -> "Inputs":
        """Standardised, and never far from what training saw: networks extrapolate badly."""
        standard = cls.standard(context)
        seen = standard(context)
        return replace(standard, bounds=(REACH * seen.min(axis=0), REACH * seen.max(axis=0)))


@dataclass(frozen=True)
class Baseline:
    """A linear forecast and its errors: y = forecast + residual @ colour.

    A context network learns the residual, whose coordinates are uncorrelated with variance 1
    however closely the outputs follow each other.
    """

    inputs: Inputs
    anchor: Floats  # (features, outputs), on the unbounded context less its mean
    weight: Floats  # (features, outputs), on `inputs`
    bias: Floats
    colour: Floats
    components: Floats  # principal directions of the residual before whitening, in rows
    jitter: Floats

    def forecast(self, context: Floats) -> Floats:
        anchored = (context - self.inputs.mean) @ self.anchor
        return anchored + self.inputs(context) @ self.weight + self.bias

    def residual(self, samples: Samples) -> Floats:
        """With a little noise, lest a tied or constant output reward an ever thinner set."""
        noise = self.jitter * np.random.default_rng(0).standard_normal(samples.y.shape)
        return (samples.y + noise - self.forecast(samples.context)) @ np.linalg.inv(self.colour)

    @classmethod
    def fit(cls, fitting: Samples, validation: Samples) -> "Baseline":
        """Each output starts from the one feature that tells most, usually its last value.

        Ridge regression adds the others, with the penalty that does best on `validation`.
        """
        inputs, bias = Inputs.bounded(fitting.context), fitting.y.mean(axis=0)
        seen, held = inputs(fitting.context), inputs(validation.context)
        count, features = seen.shape
        slopes = seen.T @ (fitting.y - bias) / count
        anchor = np.zeros_like(slopes)
        if features:
            best = np.abs(slopes).argmax(axis=0), np.arange(len(bias))
            anchor[best] = slopes[best]
        rest, held_rest = fitting.y - bias - seen @ anchor, validation.y - bias - held @ anchor
        values, vectors = np.linalg.eigh(seen.T @ seen / count)
        moments = vectors.T @ (seen.T @ rest) / count
        held_rotated = held @ vectors
        weight = vectors @ min(
            (moments / (values + penalty)[:, None] for penalty in PENALTIES),
            key=lambda rotated: np.square(held_rest - held_rotated @ rotated).sum(),
        )
        errors = np.vstack([rest - seen @ weight, held_rest - held @ weight])
        size = np.abs(fitting.y).max(axis=0)
        jitter = JITTER * errors.std(axis=0) + 1e-5 * np.where(size > 0, size, 1.0)
        covariance = errors.T @ errors / len(errors) + np.diag(jitter**2)
        spread = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        # Of all square roots, the symmetric one keeps each coordinate closest to its output.
        colour = (vectors * np.sqrt(values)) @ vectors.T * spread
        anchor *= inputs.gain[:, None]
        return cls(inputs, anchor, weight, bias, colour, vectors.T, jitter)
