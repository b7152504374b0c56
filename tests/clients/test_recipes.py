"""The scripts of docs/clients.md. A client that is not installed is a failure."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import polydiff

DOCS = Path(__file__).parents[2] / "docs"
SCRIPTS = sorted(DOCS.glob("clients/*.py"))
OPERATORS = [
    polydiff.Chebyshev(4).derivative()[:-1],
    polydiff.Lagrange.roots_of_unity(4).derivative()[:-1],
]


def run(name):
    return runpy.run_path(str(DOCS / "clients" / name))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_recipe(script):
    run(script.name)


def test_the_page_shows_every_recipe():
    shown = re.findall(r"\]\((clients/\S+)\)", (DOCS / "clients.md").read_text("utf-8"))
    assert sorted(DOCS / name for name in shown) == SCRIPTS


@pytest.mark.parametrize("A", OPERATORS, ids=["real", "complex"])
def test_the_jax_wrapper_under_vmap(A):
    import jax

    apply, x = run("jax_gradient.py")["apply"], np.arange(10, dtype=A.dtype).reshape(2, 5)
    slopes = jax.jit(jax.vmap(jax.grad(lambda x: apply(A, x)[1].real)))(x)
    assert np.allclose(slopes, A.toarray()[1])


@pytest.mark.parametrize("A", OPERATORS, ids=["real", "complex"])
def test_the_torch_wrapper_against_finite_differences(A):
    import torch

    product = run("torch_gradient.py")["Product"]
    x = torch.tensor(np.arange(5, dtype=A.dtype), requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: product.apply(A, x), x)
    assert torch.autograd.gradgradcheck(lambda x: product.apply(A, x), x)
