"""The network of `tvs_numba/noise/network.py` again, in PyTorch, and its training."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from experiments.train.noise_network.examples import Example
from tvs_numba.arrays import Array
from tvs_numba.noise.cells import REGIONS, SHADES
from tvs_numba.noise.network import ATTENTION_SLOPE, MOST_ATTENTION
from tvs_numba.noise.spectrum import FREQUENCIES

WIDTH, HIDDEN, HEADS, BLOCKS = 48, 72, 6, 4
BATCH = 16  # pictures, each in two views
RATE, FURTHER_RATE = 0.004, 0.001  # from random weights, and from trained ones
KEPT = 0.5  # of the weights that it goes on from, which keeps what they did well
AGREEMENT = 0.5  # the weight of the difference between two views, against that of their errors
FAINT = 0.004  # noise below this share of a cell's own variance does not matter there
WEAK = 0.02  # nor does power below this share of the mean


def pooled(values: Tensor, weights: Tensor, groups: int) -> Tensor:
    """Weighted means over runs of cells, where each head weighs its own part of the values."""
    batch = len(values)
    weights = weights.reshape(batch, groups, -1, HEADS, 1)
    sums = (values.reshape(*weights.shape[:-1], -1) * weights).sum(2)
    return (sums / weights.sum(2)).reshape(batch, groups, WIDTH)


def attention(scores: Tensor) -> Tensor:
    return torch.exp(MOST_ATTENTION * torch.tanh(scores * ATTENTION_SLOPE / MOST_ATTENTION))


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.score, self.own = nn.Linear(WIDTH, HEADS), nn.Linear(WIDTH, HIDDEN)
        self.overall, self.region, self.shade = (nn.Linear(WIDTH, HIDDEN) for _ in range(3))
        self.out = nn.Linear(HIDDEN, WIDTH)

    def forward(self, values: Tensor, shades: Tensor) -> Tensor:
        batch, weights = len(values), attention(self.score(values))
        weighted = (values.unflatten(2, (HEADS, -1)) * weights[..., None]).flatten(2)
        totals = (shades.mT @ weights).repeat_interleave(WIDTH // HEADS, 2)
        sums = shades.mT @ weighted
        nearby = self.region(pooled(values, weights, REGIONS))
        nearby = nearby + self.overall((sums.sum(1) / totals.sum(1))[:, None])
        hidden = torch.baddbmm(self.own(values), shades, self.shade(sums / totals))
        hidden = hidden.reshape(batch, REGIONS, -1, HIDDEN) + nearby[:, :, None]
        return values + self.out(torch.relu(hidden).flatten(1, 2))


class Network(nn.Module):
    def __init__(self, features: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(features, HIDDEN), nn.Linear(HIDDEN, WIDTH)
        self.blocks = nn.ModuleList(Block() for _ in range(BLOCKS))
        self.level, self.score = nn.Linear(WIDTH, 1), nn.Linear(WIDTH, HEADS)
        self.summary = nn.Linear(WIDTH, 2 * HIDDEN)
        self.spectra = nn.Linear(2 * HIDDEN, 2 * len(FREQUENCIES) ** 2)

    def forward(self, features: Tensor, by_brightness: Tensor) -> tuple[Tensor, Tensor]:
        shade = by_brightness.argsort(1) * SHADES // features.shape[1]
        shades = nn.functional.one_hot(shade, SHADES).float()
        values = self.second(torch.relu(self.first(features)))
        for block in self.blocks:
            values = block(values, shades)
        summary = torch.relu(self.summary(pooled(values, attention(self.score(values)), 1)))
        spectra = self.spectra(summary).reshape(len(values), 2, len(FREQUENCIES), -1)
        return self.level(values)[..., 0], spectra


def loss(network: Network, batch: Sequence[Tensor]) -> Tensor:
    features, by_brightness, levels, energies, spectra, log_unit = batch
    found_levels, found_spectra = network(features.float(), by_brightness.long())

    def error(found: Tensor, truth: Tensor, floor: Tensor) -> Tensor:
        softened = (torch.logaddexp(one, floor) for one in (found, truth))
        return nn.functional.smooth_l1_loss(*softened, reduction="none", beta=0.3)

    visible = torch.sigmoid(levels - energies + 3).mean(1)[:, None, None, None]
    shape = error(found_spectra, spectra.nan_to_num(), torch.tensor(np.log(WEAK)))
    shape = (shape * visible * spectra.isfinite()).sum(1).mean()
    floor = energies + np.log(FAINT)

    # Where a picture could be noise or texture, both of its views must get the same answer.
    overall = (torch.logaddexp(found_levels, floor) + log_unit).mean(1)
    level_gap = (overall[0::2] - overall[1::2]).abs().mean()
    shape_gap = error(found_spectra[0::2], found_spectra[1::2].mT, torch.tensor(np.log(WEAK)))
    disagreement = level_gap + (shape_gap * visible[0::2]).mean()
    return error(found_levels, levels, floor).mean() + shape + AGREEMENT * disagreement


def fit(
    examples: Sequence[Example], steps: int, seed: int, start: Path | None = None
) -> dict[str, Array]:
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the matrices are too small to share
    network = Network(examples[0][0].features.shape[1])
    if start:
        with np.load(start) as arrays:
            network.load_state_dict(
                {key: torch.tensor(arrays[key]) for key in network.state_dict()}
            )
    first = {name: array.numpy().copy() for name, array in network.state_dict().items()}
    rate = FURTHER_RATE if start else RATE
    matrices = [p for p in network.parameters() if p.ndim == 2 and len(p) > HEADS]
    others = [p for p in network.parameters() if p.ndim < 2 or len(p) <= HEADS]
    optimisers = [
        torch.optim.Muon(matrices, rate, 0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, rate, (0.9, 0.98), weight_decay=0),
    ]
    mean = 0.0
    for step in (bar := trange(steps, desc="Training", mininterval=10)):
        chosen = (examples[index] for index in torch.randint(len(examples), (BATCH,)).tolist())
        views = [view for example in chosen for view in example]
        batch = [torch.from_numpy(np.stack(part)) for part in zip(*views, strict=True)]
        network.zero_grad()
        (value := loss(network, batch)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 100, 1 - step / steps)
            optimiser.step()
        mean += (value.item() - mean) / min(step + 1, 200)
        bar.set_postfix(loss=f"{mean:.4f}", refresh=False)
    kept = KEPT if start else 0
    last = network.state_dict()
    return {name: kept * first[name] + (1 - kept) * last[name].numpy() for name in first}
