"""What the models learned."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from condflex.arrays import Floats
from condflex.config.study import first_and_last_hour
from condflex.flow.model import Model
from condflex.report.results import Results
from condflex.report.style import GREY, label_of, legend, looks, panels

DRAWS, BATCH = 20_000, 500  # values sampled from each model, and how many at a time
MOST_PANELS, MOST_LOADS = 9, 3  # panels of densities, and how many of them may show a load


def history_and_draws(
    model: Model, contexts: xr.Dataset, outputs: list[int]
) -> tuple[Floats, Floats]:
    """These `outputs` in the complete hours of `contexts`, and as sampled for those hours."""
    context, target = contexts["context"].to_numpy(), contexts["target"].to_numpy()
    rows = np.flatnonzero(np.isfinite(context).all(axis=1) & np.isfinite(target).all(axis=1))
    rng = np.random.default_rng(0)
    draws = []
    for batch in np.resize(rng.permutation(rows), (DRAWS // BATCH, BATCH)):
        latent = rng.standard_normal((BATCH, model.dimensions))
        draws.append(model.forward(latent, context[batch].astype(float))[:, outputs])
    return target[:, outputs][rows], np.vstack(draws)


def shown_outputs(results: Results) -> list[int]:
    """The uncertain outputs that get a panel: those with the most MW, loads among them."""
    about = next(iter(results.models.values())).about
    renewable, load = results.system["renewable_mw"].to_numpy(), np.array(about.load_scale_mw)

    def largest(megawatts: Floats, count: int) -> list[int]:
        return sorted(int(i) for i in np.argsort(-megawatts, kind="stable")[:count] if megawatts[i])

    loads = [len(renewable) + i for i in largest(load, MOST_LOADS)]
    return largest(renewable, MOST_PANELS - len(loads)) + loads


def densities(results: Results) -> Figure | None:
    """The training period's histogram of each shown output, and each model's."""
    if not results.learned:
        return None
    outputs, styles, drawn = shown_outputs(results), looks(results.variants), {}
    for name, model in results.learned.items():
        contexts = results.contexts(name, *first_and_last_hour(results.config.period.train))
        history, drawn[name] = history_and_draws(model, contexts, outputs)
    figure, axes = panels(len(outputs), 2 if len(outputs) == 4 else 3, height=2.2)
    for i, (panel, output) in enumerate(zip(axes, outputs, strict=True)):
        ends = [np.quantile(y[:, i], [0.001, 0.999]) for y in (history, *drawn.values())]
        edges = np.histogram_bin_edges(np.ravel(ends), 40)
        past = _density(history[:, i], edges)
        entries: list[tuple[str, Artist]] = [
            ("history", panel.stairs(past, edges, fill=True, color="#C9D0D8"))
        ]
        for name, y in drawn.items():
            curve = (edges[1:] + edges[:-1]) / 2, _density(y[:, i], edges)
            (line,) = panel.plot(*curve, color=styles[name]["color"], lw=1.2)
            entries.append((f"{name}, sampled", line))
        kind, _, bus = model.about.outputs[output].partition("_")
        label = "Capacity factor" if kind == "cf" else "Load / its peak"
        panel.set(title=label_of("bus", bus or "all buses", longest=22), xlabel=label)
    figure.supylabel("Density")
    legend(figure, entries)
    return figure


def _density(values: Floats, edges: Floats) -> Floats:
    return np.asarray(np.histogram(values, edges)[0] / len(values) / np.diff(edges))


def training(results: Results) -> Figure | None:
    """Each model's loss by epoch."""
    trained = {name: m.about for name, m in results.learned.items() if m.about.validation_loss}
    if not trained:
        return None
    figure, (axes,) = panels(height=3.0)
    styles, entries = looks(results.variants), []
    for name, about in trained.items():
        colour, best = styles[name]["color"], int(np.argmin(about.validation_loss))
        epochs = range(1, len(about.validation_loss) + 1)
        axes.plot(epochs, about.train_loss, ":", color=colour, lw=1.2)
        entries.append((name, axes.plot(epochs, about.validation_loss, color=colour, lw=1.2)[0]))
        axes.plot(best + 1, about.validation_loss[best], "o", color=colour, ms=6, mec="white")
    # The first epochs lie far above the rest and would flatten every curve.
    curves = [loss for a in trained.values() for loss in (a.train_loss, a.validation_loss)]
    low, high = min(map(min, curves)), max(np.quantile(loss, 0.95) for loss in curves)
    room = 0.08 * (high - low) or 0.5
    axes.set(xlabel="Epoch", ylabel="Negative log-likelihood", ylim=(low - room, high + room))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    entries.append(("validation", axes.plot([], [], color=GREY)[0]))
    entries.append(("training", axes.plot([], [], ":", color=GREY)[0]))
    legend(figure, entries)
    return figure
