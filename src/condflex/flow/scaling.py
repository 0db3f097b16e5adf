"""Fixed changes of units around a network, taken from the training data."""

from dataclasses import dataclass, replace

import numpy as np

from condflex.arrays import Floats, as_stored
from condflex.flow.samples import Samples

RANGE_FACTOR = 1.5  # a context network sees a feature up to this multiple of its training range
JITTER = 0.02  # noise added in training, as a share of an output's typical forecast error
LEAST_JITTER = 1e-5  # and of its largest value, for an output that is forecast exactly
RIDGE_PENALTIES = 10.0 ** np.arange(-5, 4)
# A feature is "of order one" if it never passes the first, and its spread is at least the second.
LARGEST_PLAIN_VALUE, SMALLEST_PLAIN_SPREAD = 10.0, 0.01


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
        """To mean 0 and variance 1. A feature that never varied is not seen at all."""
        spread = np.where(np.ptp(context, axis=0) > 0, context.std(axis=0), 0.0)
        return cls(as_stored(context.mean(axis=0)), _reciprocal(spread))

    @classmethod
    def where_needed(cls, context: Floats) -> "Inputs":
        """Features of order one stay as they are, as in the paper."""
        standard = cls.standard(context)
        small = np.abs(context).max(axis=0) <= LARGEST_PLAIN_VALUE
        fine = small & (standard.gain <= 1 / SMALLEST_PLAIN_SPREAD)
        return cls(np.where(fine, 0.0, standard.mean), np.where(fine, 1.0, standard.gain))

    @classmethod
    def bounded(cls, context: Floats) -> "Inputs":
        """Standardised, and never far from what training saw: networks extrapolate badly."""
        standard = cls.standard(context)
        lowest, highest = standard(context.min(axis=0)), standard(context.max(axis=0))
        return replace(standard, bounds=(RANGE_FACTOR * lowest, RANGE_FACTOR * highest))


def _strongest_slopes(seen: Floats, y: Floats) -> Floats:
    """Weights (features, outputs) that regress each output on its best feature alone.

    The features are standardised and y is centred, so a slope is a covariance.
    """
    slopes = seen.T @ y / len(y)
    weights = np.zeros_like(slopes)
    if len(slopes):
        best = np.abs(slopes).argmax(axis=0), np.arange(y.shape[1])
        weights[best] = slopes[best]
    return weights


def _ridge_regression(fitting: Samples, validation: Samples) -> Floats:
    """Weights (features, outputs), with the one of RIDGE_PENALTIES that validates best.

    In the eigenvectors of the features' covariance, each penalty costs only a division.
    """
    x, count = fitting.context, len(fitting.y)
    variances, directions = np.linalg.eigh(x.T @ x / count)
    moments, held = directions.T @ (x.T @ fitting.y) / count, validation.context @ directions
    candidates = (moments / (variances + penalty)[:, None] for penalty in RIDGE_PENALTIES)
    best = min(candidates, key=lambda weights: np.square(validation.y - held @ weights).sum())
    return np.asarray(directions @ best)


@dataclass(frozen=True)
class Baseline:
    """A linear forecast and its errors: y = forecast + residual @ covariance_root.

    A context network learns the residual, whose coordinates are uncorrelated with variance 1
    however closely the outputs follow each other.
    """

    inputs: Inputs
    # Both are (features, outputs). The first takes each output's best feature as far as it goes,
    # so that a record wind is still followed; the second reads the bounded `inputs`.
    leading_weight: Floats
    weight: Floats
    bias: Floats
    covariance_root: Floats
    components: Floats  # principal directions of the errors' correlation, in rows
    jitter: Floats  # standard deviation of the noise that `residual` adds to each output

    def forecast(self, context: Floats) -> Floats:
        """The linear forecast (samples, outputs)."""
        leading = (context - self.inputs.mean) @ self.leading_weight
        return leading + self.inputs(context) @ self.weight + self.bias

    def residual(self, samples: Samples) -> Floats:
        """The forecast's errors, made uncorrelated and of variance 1.

        A little noise is added. Without it, an output that is constant or tied to another would
        reward an ever thinner set.
        """
        noise = self.jitter * np.random.default_rng(0).standard_normal(samples.y.shape)
        errors = samples.y + noise - self.forecast(samples.context)
        return errors @ np.linalg.inv(self.covariance_root)

    @classmethod
    def fit(cls, fitting: Samples, validation: Samples) -> "Baseline":
        """Each output starts from the one feature that tells most, usually its last value.

        Ridge regression adds the others, with the penalty that does best on `validation`.
        """
        inputs, bias = Inputs.bounded(fitting.context), fitting.y.mean(axis=0)
        parts = [Samples(part.y - bias, inputs(part.context)) for part in (fitting, validation)]
        leading = _strongest_slopes(parts[0].context, parts[0].y)
        parts = [Samples(part.y - part.context @ leading, part.context) for part in parts]
        weight = _ridge_regression(*parts)
        errors = np.vstack([part.y - part.context @ weight for part in parts])
        size = np.abs(fitting.y).max(axis=0)
        jitter = JITTER * errors.std(axis=0) + LEAST_JITTER * np.where(size > 0, size, 1.0)
        covariance = errors.T @ errors / len(errors) + np.diag(jitter**2)
        spread = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        # Of all square roots, the symmetric one keeps each coordinate closest to its output.
        root = (vectors * np.sqrt(values)) @ vectors.T * spread
        return cls(inputs, leading * inputs.gain[:, None], weight, bias, root, vectors.T, jitter)
