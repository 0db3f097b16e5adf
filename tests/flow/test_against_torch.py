"""Random numbers, derivatives and optimiser steps against PyTorch's."""

import numpy as np
import pytest
from flow_support import random_samples

from condflex.config.models import Flow, Training
from condflex.flow.adam import Adam
from condflex.flow.draws import Draws
from condflex.flow.layers import Perceptron
from condflex.flow.network import LOG_SCALE_LIMIT, ContextFlow, RealNVP
from condflex.flow.scaling import Baseline, Inputs

torch = pytest.importorskip("torch")


@pytest.mark.parametrize("seed", [0, 3, 2**32 + 5])
def test_a_seed_gives_torchs_starting_weights_and_orders(seed):
    torch.manual_seed(seed)
    draws = Draws(seed)
    for layer, shape in zip(Perceptron([5, 12, 2], draws).layers, [(5, 12), (12, 2)], strict=True):
        linear = torch.nn.Linear(*shape)
        expected = torch.column_stack([linear.weight, linear.bias]).detach()
        np.testing.assert_allclose(layer.value, expected, atol=1e-7)
    for count in [*range(1, 40), 255, 256, 257, 65536, 70001]:
        np.testing.assert_array_equal(draws.permutation(count), torch.randperm(count))


def perceptron(layers, h):
    for depth, layer in enumerate(layers):
        h = layer[:, :-1] @ (h.relu() if depth else h) + layer[:, -1:]
    return h


def blocks_undone(flow, layers, state, features):
    halves, volume, depth = [state[0::2], state[1::2]], 0.0, flow.hidden_layers + 1
    for block in reversed(range(flow.blocks)):
        side = block % min(len(state), 2)
        own = layers[block * depth : (block + 1) * depth]
        shift, raw = perceptron(own, torch.cat([halves[1 - side], features])).chunk(2)
        scale = (torch.nn.functional.softplus(raw) + flow.scale_floor).clamp(max=flow.scale_ceiling)
        halves[side], volume = (halves[side] - shift) / scale, volume + scale.log().sum()
    return torch.cat(halves).square().sum(dim=0), volume


def torch_loss(network, values, batch):
    """`total_loss`, written for automatic differentiation."""
    k, flow, batch = network.dimensions, network.couplings.flow, torch.tensor(batch).double()
    if isinstance(network, RealNVP):
        size, volume = blocks_undone(flow, values, batch[:k], batch[k:])
        return volume + size.sum() / 2
    unmix, depth, far = values[0], len(network.front.layers), network.outlier_size
    front = perceptron(values[1 : 1 + depth], batch[k:])
    logs = front[k : 3 * k].clamp(-LOG_SCALE_LIMIT, LOG_SCALE_LIMIT)
    state = unmix @ ((batch[:k] - front[:k]) / logs[:k].exp()) / logs[k:].exp()
    size, volume = blocks_undone(flow, values[1 + depth :], state, front[3 * k :])
    counted = torch.where(size > far, far * (1 + (size / far).log()), size)
    return volume + logs.sum() - batch.shape[1] * unmix.slogdet()[1] + counted.sum() / 2


def network_and_batch(kind, k, m):
    samples, rng = random_samples(200, k, m), np.random.default_rng(k + m)
    flow = Flow(blocks=0 if kind == "ellipsoid" else 3, hidden_layers=1 + k % 2, scale_ceiling=1.1)
    if kind == "paper":
        network = RealNVP(k, Inputs.where_needed(samples.context), flow, Draws(0))
    else:
        network = ContextFlow(Baseline.fit(samples, samples), [8, 8], flow, Draws(0))
    for parameter in network.parameters:
        parameter.value += rng.normal(0, 0.15, parameter.value.shape)
    batch = network.prepare(samples)
    if kind != "paper":
        batch[:k, :5] *= 50  # outliers
        network.front.layers[-1].value[k, -1] = LOG_SCALE_LIMIT  # some scales are clipped
    return network, batch


def torch_copy(network):
    return [torch.tensor(p.value).double().requires_grad_() for p in network.parameters]


@pytest.mark.parametrize(("k", "m"), [(1, 0), (1, 2), (2, 0), (3, 4), (6, 1)])
@pytest.mark.parametrize("kind", ["paper", "context", "ellipsoid"])
def test_the_derivatives_are_torchs(kind, k, m):
    network, batch = network_and_batch(kind, k, m)
    values = torch_copy(network)
    expected = torch_loss(network, values, batch)
    expected.backward()
    assert network.total_loss(batch, differentiate=True) == pytest.approx(expected.item(), rel=1e-4)
    for parameter, value in zip(network.parameters, values, strict=True):
        atol = 1e-4 * (value.grad.abs().max().item() + 1)
        np.testing.assert_allclose(parameter.gradient, value.grad, atol=atol)


@pytest.mark.parametrize(("clip", "decay"), [(1000.0, 0.0), (0.5, 0.0), (1000.0, 0.3)])
def test_the_optimiser_takes_the_steps_of_torchs_adamw(clip, decay):
    network, batch = network_and_batch("paper", 2, 2)
    weights = [torch.tensor(p.value[:, :-1]).double().requires_grad_() for p in network.parameters]
    biases = [torch.tensor(p.value[:, -1:]).double().requires_grad_() for p in network.parameters]
    groups = [{"params": weights}, {"params": biases, "weight_decay": 0.0}]
    reference, path = torch.optim.AdamW(groups, lr=0.005, weight_decay=decay), []
    training = Training(gradient_clip=clip, weight_decay=decay, averaging_steps=20)
    optimiser = Adam(network.parameters, training)

    def layers():
        return [torch.hstack(pair) for pair in zip(weights, biases, strict=True)]

    for _ in range(20):
        network.total_loss(batch, differentiate=True)
        optimiser.step(200)
        reference.zero_grad()
        (torch_loss(network, layers(), batch) / 200).backward()
        torch.nn.utils.clip_grad_norm_(weights + biases, clip)
        reference.step()
        path.append(torch.cat([layer.detach().ravel() for layer in layers()]).numpy())
    with optimiser.averaged():
        np.testing.assert_allclose(optimiser.weights, np.mean(path, axis=0), atol=2e-5)
    np.testing.assert_allclose(optimiser.weights, path[-1], atol=2e-5)
