import torch

from model.training.adam import Adam


def test_it_takes_the_steps_of_torchs_own():
    ours, theirs = (torch.linspace(-1, 2, 5).requires_grad_() for _ in range(2))
    unused = torch.ones(2, requires_grad=True)
    optimisers = (
        Adam([ours, unused], 0.1, 0.01),
        torch.optim.Adam([theirs], lr=0.1, weight_decay=0.01, fused=True),
    )
    for _ in range(20):
        for values, optimiser in zip((ours, theirs), optimisers, strict=True):
            optimiser.zero_grad()
            (values**4).sum().backward()
            optimiser.step()
    assert torch.equal(ours, theirs)
    assert unused.tolist() == [1, 1]
