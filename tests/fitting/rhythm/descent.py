"""The rhythm network in PyTorch, and its fitting. `engine/rhythm/model.py` runs the same sums."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from torsoscope.engine.rhythm.features import N_FEATURES, PATCH
from torsoscope.engine.rhythm.model import (
    DILATIONS,
    FILTER_STRIDE,
    N_FILTERS,
    N_OUTPUTS,
    N_PLACES,
    WIDTH,
)

STEPS, LEARNING_RATE, WEIGHT_DECAY, DROPOUT = 5000, 6e-3, 0.15, 0.1
# Clips of two leads and of one in each step.
PAIRS, SINGLES = 14, 10
# A lead's own verdict counts for this much beside that of its pair.
OWN_WEIGHT = 0.6
# A true alarm counts as its most ventricular frames, with the weight of this share of a clip.
ALARM_FRAMES, ALARM_WEIGHT = 6, 0.2
# The frames of a short run are few, and would be given up for the many of other rhythms.
VT_WEIGHT = 1.5
# The share of the labels that is taken to be wrong, so that those do not bend the fit.
MISLABELLED = 0.003


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        taps = PATCH - FILTER_STRIDE * (N_PLACES - 1)
        t = torch.linspace(-1, 1, taps)
        cycles = torch.logspace(-0.4, 0.85, N_FILTERS)[:, None]
        wavelets = torch.cos(torch.pi * (cycles * t + torch.arange(N_FILTERS)[:, None] / 2))
        wavelets *= torch.exp(-(t**2) * (1 + cycles))
        self.filters = nn.Parameter(wavelets / wavelets.norm(dim=1, keepdim=True) / 2)
        self.entry = nn.Linear(N_PLACES * N_FILTERS + N_FEATURES - PATCH, WIDTH)
        self.layers = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in DILATIONS)
        self.exit = nn.Linear(WIDTH, N_OUTPUTS)

    def forward(self, frames):
        """From (frames, leads, features) to (frames, leads, outputs)."""
        room = FILTER_STRIDE * (N_PLACES - 1)
        places = range(0, room + 1, FILTER_STRIDE)
        bank = torch.cat([functional.pad(self.filters, (at, room - at)) for at in places])
        shapes = (frames[..., :PATCH] @ bank.T).abs()
        state = self.entry(torch.cat([shapes, frames[..., PATCH:]], -1)).relu()
        for layer, back in zip(self.layers, DILATIONS, strict=True):
            past = functional.pad(state, (0, 0, 0, 0, 2 * back, 0))
            taps = torch.cat([state, past[back:-back], past[: -2 * back]], -1)
            state = state + layer(taps).relu() * self.kept(state)
        return self.exit(state)

    def kept(self, state):
        """Dropout, of a unit for a whole clip."""
        return functional.dropout(torch.ones_like(state[:1]), DROPOUT, self.training)

    def arrays(self):
        def with_bias(linear):
            return torch.cat([linear.weight.T, linear.bias[None]]).detach().numpy()

        return {
            "filters": self.filters.detach().numpy(),
            "entry": with_bias(self.entry),
            "layers": np.stack([with_bias(layer) for layer in self.layers]),
            "exit": with_bias(self.exit),
        }


def pooled(outputs):
    """(classes, frames, clips) logits from (outputs, frames, clips, leads), by each lead's say."""
    first = torch.sigmoid(outputs[3, ..., 0] - outputs[3, ..., 1])
    return first * outputs[:3, ..., 0] + (1 - first) * outputs[:3, ..., 1]


def cost(logits, labels, somewhere):
    """Summed over clips: how unlikely the classes are that the labels allow."""
    chances, bits = logits.softmax(0), torch.tensor([1, 2, 4])[:, None, None]

    def surprise(allowed):
        return -((chances * (allowed & bits > 0)).sum(0) + MISLABELLED).log()

    total = (surprise(labels) * torch.where(labels == 2, VT_WEIGHT, 1.0)).mean(0).sum()
    best = surprise(somewhere[None])[20:].topk(ALARM_FRAMES, 0, largest=False).values.mean(0)
    return total + ALARM_WEIGHT * best[somewhere > 0].sum()


def batch_of(rng, clips, count):
    drawn = [clips[i] for i in rng.integers(len(clips), size=count)]
    features = torch.from_numpy(np.concatenate([clip.features for clip in drawn])).float()
    labels = torch.from_numpy(np.stack([clip.labels for clip in drawn], 1)).long()
    return features.transpose(0, 1), labels, torch.tensor([clip.somewhere for clip in drawn])


def fit(clips, seed, steps=STEPS):
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), Network()
    singles, pairs = ([clip for clip in clips if len(clip.features) == n] for n in (1, 2))
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, LEARNING_RATE, steps, pct_start=0.1)
    for _ in range(steps):
        (one, *of_one), (two, *of_two) = (
            batch_of(rng, singles, SINGLES),
            batch_of(rng, pairs, PAIRS),
        )
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(torch.cat([one, two], 1))
        outputs = outputs.float().permute(2, 0, 1).contiguous()
        paired = outputs[..., SINGLES:].unflatten(-1, (PAIRS, 2))
        loss = cost(outputs[:3, :, :SINGLES], *of_one) + cost(pooled(paired), *of_two)
        twice = (part.repeat_interleave(2, -1) for part in of_two)
        loss = loss + OWN_WEIGHT / 2 * cost(outputs[:3, :, SINGLES:], *twice)
        optimizer.zero_grad()
        (loss / (SINGLES + PAIRS)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimizer.step()
        schedule.step()
    return network.eval()
