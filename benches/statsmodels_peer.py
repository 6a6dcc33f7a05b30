"""The models of hjmkit written the usual way, with statsmodels. The benchmarks time them; they also confirm values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, expm, solve_discrete_are
from statsmodels.tsa.statespace.mlemodel import MLEModel

Array = NDArray[np.float64]


def discretise(a: Array, drift: Array, b: Array, time: float) -> tuple[Array, Array, Array]:
    """The exact transition, constant and covariance, by Van Loan's block exponential."""
    n = len(a)
    whole = np.zeros((2 * n + 1, 2 * n + 1), dtype=a.dtype)
    whole[:n, :n], whole[:n, n:-1], whole[n:-1, n:-1], whole[:n, -1] = a, b @ b.T, -a.T, drift
    result = expm(whole * time)
    cov = result[:n, n:-1] @ result[:n, :n].T
    return result[:n, :n], result[:n, -1], (cov + cov.T) / 2


class Hjm(MLEModel):  # type: ignore[misc]
    """Monthly data at whole years. The parameters are k, kinf, omega by columns, lambda1, lambda2 and sigma."""

    def __init__(
        self, yields: Array, maturities: Array, blocks: list[int], factors: int, errors: dict[str, Any] | None = None
    ) -> None:
        """`errors` are the persistent errors of a fit file, which become more states."""
        self.errors = {key: np.array(errors[key]) for key in ("shapes", "rho", "sigma")} if errors else None
        states = sum(blocks) + (len(errors["rho"]) if errors else 0)
        super().__init__(yields, k_states=states, k_posdef=states, initialization="stationary")
        self.maturities, self.blocks, self.factors = maturities, blocks, factors
        self.ssm["selection"] = np.eye(self.k_states)
        self.powers = np.concatenate([np.arange(size) for size in blocks])
        self.lower = np.nonzero(np.triu(np.ones((factors, sum(blocks)))))

    def pack(self, fit: dict[str, Any]) -> Array:
        omega = np.array(fit["omega"]).T[self.lower]
        parts = [fit["k"], fit["kinf"], omega, fit["lambda1"], fit["lambda2"], fit["sigma"]]
        return np.concatenate(parts, axis=None)

    def update(self, params: Array, **kwargs: Any) -> None:
        params = super().update(params, **kwargs)
        n, m = sum(self.blocks), self.factors
        sizes = np.cumsum([len(self.blocks), 1, len(self.lower[0]), m, m * n])
        k, kinf, entries, lambda1, lambda2, sigma = np.split(params, sizes)
        omega = np.zeros((m, n), dtype=params.dtype)
        omega[self.lower] = entries
        omega = omega.T
        a = np.diag(-np.repeat(k, self.blocks)) + np.diag(self.powers[1:], 1)
        drift = kinf * np.eye(n)[0]

        # One year of the state and the integrated short rate under Q, then the bond recursion.
        whole = np.zeros((n + 1, n + 1), dtype=params.dtype)
        whole[:n, :n], whole[n, :n] = a, self.powers == 0
        phi, mean, cov = discretise(whole, np.append(drift, 0), np.vstack([omega, np.zeros(m)]), 1 / 16)
        for _ in range(4):
            phi, mean, cov = phi @ phi, mean + phi @ mean, cov + phi @ cov @ phi.T
        row, total, rows, totals = np.eye(n + 1)[n], np.zeros(()), [], []
        for _ in range(int(self.maturities[-1])):
            total, row = total + row @ mean - row @ cov @ row / 2, row @ phi
            rows.append(row[:n])
            totals.append(total)
        chosen = self.maturities.astype(int) - 1
        design = np.array(rows)[chosen] / self.maturities[:, None]
        self["obs_intercept"] = np.array(totals)[chosen] / self.maturities
        self["obs_cov"] = sigma**2 * np.eye(len(chosen))
        phi, mean, cov = discretise(a - omega @ lambda2.reshape(m, n), drift - omega @ lambda1, omega, 1 / 12)
        if self.errors:
            shapes, rho, size = self.errors.values()
            design, mean = np.hstack([design, shapes.T]), np.append(mean, 0 * rho)
            phi, cov = block_diag(phi, np.diag(rho)), block_diag(cov, np.diag(size**2 * (1 - rho**2)))
        self["design"], self["transition"], self["state_intercept"], self["state_cov"] = design, phi, mean, cov


class Companion(MLEModel):  # type: ignore[misc]
    """Radwański's three-factor model of annual log prices, with the steady-state filter on monthly data.

    The parameters are the monthly drift in percent, the transition, the Cholesky factor in percent, c, mu in percent
    and the logarithm of sigma.
    """

    def __init__(self, yields: Array) -> None:
        prices = -yields * np.arange(1, yields.shape[1] + 1)
        super().__init__(prices, k_states=3, k_posdef=3)
        self.first = -np.diff(np.concatenate([[0], prices[0, :3]]))
        self.ssm["selection"] = np.eye(3)

    def paper_start(self) -> Array:
        """A VAR of the first three forward rates, and the roots that shift their principal components' loadings."""
        forwards = -np.diff(self.endog, prepend=0)
        before, after = np.column_stack([np.ones(self.nobs - 1), forwards[:-1, :3]]), forwards[1:, :3]
        var = np.linalg.lstsq(before, after)[0]
        loadings = np.linalg.eigh(np.cov(forwards.T))[1][:, -3:]
        c = -np.poly(np.linalg.lstsq(loadings[:-1], loadings[1:])[0])[:0:-1]
        covariance = np.cov((after - before @ var).T, bias=True)
        dynamics = {"drift": var[0], "transition": var[1:].T, "covariance": covariance}
        return self.pack(dynamics | {"c": c, "mu": 0, "sigma": 1e-3})

    @staticmethod
    def pack(fit: dict[str, Any]) -> Array:
        root = np.linalg.cholesky(np.array(fit["covariance"]))[np.tril_indices(3)]
        parts = [100 * np.array(fit["drift"]), fit["transition"], 100 * root, fit["c"], 100 * fit["mu"]]
        return np.concatenate([*parts, np.log(fit["sigma"])], axis=None)

    def update(self, params: Array, **kwargs: Any) -> None:
        params = super().update(params, **kwargs)
        phi, root = params[3:12].reshape(3, 3), np.zeros((3, 3))
        root[np.tril_indices(3)] = params[12:18] / 100
        monthly = annual = root @ root.T
        for _ in range(11):
            annual = monthly + phi @ annual @ phi.T
        a = np.vstack([np.eye(3)[1:], params[18:21]])
        drift = np.diff([0] + [annual[:j, :j].sum() / 2 for j in (1, 2, 3)]) + np.array([0, 0, params[21] / 100])
        constant, row, constants, rows = 0.0, np.zeros(3), [], []
        for _ in range(self.k_endog):
            constant, row = constant + row @ drift + row @ annual @ row / 2, row @ a - np.eye(3)[0]
            constants.append(constant)
            rows.append(row)
        design, noise = np.array(rows), np.exp(2 * params[22]) * np.eye(self.k_endog)
        self["design"], self["obs_intercept"], self["obs_cov"] = design, np.array(constants), noise
        self["transition"], self["state_intercept"], self["state_cov"] = phi, params[:3] / 100, monthly
        try:
            steady = solve_discrete_are(phi.T, design.T, monthly, noise)
        except (np.linalg.LinAlgError, ValueError):
            # A wild trial step of the optimiser has no steady state. Any start lets it reject that step.
            steady = monthly
        self.ssm.initialize_known(self.first, steady)
