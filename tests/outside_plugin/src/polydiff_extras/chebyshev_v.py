import polydiff


class ChebyshevV(polydiff.Recurrence):
    """Chebyshev polynomials of the third kind: V_k(cos θ) = cos((k + 1/2) θ) / cos(θ / 2)."""

    def __init__(self, degree: int, *, domain: tuple[float, float] = (-1, 1)) -> None:
        # t V_0 = (V_1 + V_0) / 2, and t V_k = (V_{k+1} + V_{k-1}) / 2
        super().__init__(
            degree, 0.5, lambda k: 0 if k else 0.5, 0.5, domain=domain, orthogonal=True
        )
