import numpy as np
import pytest
import torch

from epi_pipeline.methods.counterfactual.network import Ensemble, draw_masks
from tests.methods.counterfactual.simulated import small

WINDOWS = torch.rand((3, 5, 7), generator=torch.Generator().manual_seed(0))


def ensemble(options):
    made = Ensemble(3, options)
    made.initialise(0.4, torch.Generator().manual_seed(1))
    return made


def usual(weights):
    """Our gates (input, forget, output, doubled cell) in PyTorch's order and size."""
    write, keep, read, cell = weights.detach().chunk(4, dim=-1)
    return torch.cat([write, keep, cell / 2, read], dim=-1).T


@pytest.mark.parametrize("layers", [2, 3])
def test_each_member_is_pytorchs_lstm(layers):
    ours = ensemble(small(layers=layers))
    for member in range(3):
        theirs = torch.nn.LSTM(1, 6, layers, batch_first=True)
        weights = {}
        for depth, layer in enumerate(ours.layers):
            weights[f"weight_ih_l{depth}"] = usual(layer.from_input[member])
            weights[f"weight_hh_l{depth}"] = usual(layer.from_state[member])
            weights[f"bias_ih_l{depth}"] = usual(layer.bias[member]).ravel()
            weights[f"bias_hh_l{depth}"] = torch.zeros(24)
        theirs.load_state_dict(weights)
        last = theirs(WINDOWS[member, ..., None])[0][:, -1]
        wanted = (last @ ours.head[member]).sigmoid().ravel()
        torch.testing.assert_close(ours(WINDOWS)[member], wanted)


def test_a_members_loss_moves_no_other_member():
    ours = ensemble(small())
    ours(WINDOWS)[1].sum().backward()
    for weights in ours.parameters():
        assert [bool(grad.any()) for grad in weights.grad] == [False, True, False]


def test_recurrent_dropout_cuts_the_state_between_days():
    options = small(dropout=0, recurrent_dropout=0.5)
    ours, windows = ensemble(options), WINDOWS[:, :1]
    masks = draw_masks(options, 3, 1, np.random.default_rng(0))
    ours(windows, masks).sum().backward()
    for layer, mask in zip(ours.layers, masks.states, strict=True):
        assert set(mask.ravel().tolist()) == {0, 2}
        assert torch.equal(layer.from_state.grad.any(dim=-1), mask[:, 0] > 0)
        assert layer.from_input.grad.any(dim=-1).all()


def test_a_dropped_day_reads_as_the_mean():
    options = small(layers=1, recurrent_dropout=0)
    ours, flat = ensemble(options), torch.full((3, 5, 7), 0.4)
    masks = draw_masks(options, 3, 5, np.random.default_rng(0))
    torch.testing.assert_close(ours(flat, masks), ours(flat))
    assert not torch.allclose(ours(WINDOWS, masks), ours(WINDOWS))
