"""Models in SymPy and as dictionaries."""

import hjmkit
import pytest
import sympy

x, y, a, b, sigma, eta, rho, dt, dx, dy, dW1, dW2, r = sympy.symbols("x y a b σ η ρ dt dx dy dW1 dW2 r")

G2 = [
    [
        sympy.Eq(dx, -a * x * dt + sigma * dW1),
        sympy.Eq(dy, -b * y * dt + eta * dW2),
        sympy.Eq(dW1 * dW2, rho * dt),
        sympy.Eq(r, x + y),
    ],
    {dx: -a * x * dt + sigma * dW1, "dy": -b * y * dt + eta * dW2, "dW1*dW2": rho * dt, r: x + y},
    {"drift": {x: -a * x, y: -b * y}, "diffusion": {x: sigma, y: eta}, "correlation": {(x, y): rho}, "r": x + y},
    {
        "drift": {x: -a * x, y: -b * y},
        "diffusion": {x: [sigma, 0], y: [0, eta]},
        "correlation": {(1, 2): rho},
        "short_rate": x + y,
    },
    {
        "a": sympy.diag(-a, -b),
        "b": sympy.Matrix([[sigma, 0], [eta * rho, eta * sympy.sqrt(1 - rho**2)]]),
        "c": sympy.Matrix([[1, 1]]),
    },
]


@pytest.mark.parametrize("model", G2)
def test_each_notation_gives_g2_in_the_users_symbols(model):
    derivation = hjmkit.derive(model)
    assert derivation.a == sympy.diag(-a, -b)
    covariance = sympy.Matrix([[sigma**2, rho * sigma * eta], [rho * sigma * eta, eta**2]])
    assert (derivation.b * derivation.b.T - covariance).expand() == sympy.zeros(2)
    assert hjmkit.nest("fisher", model).verdict == hjmkit.nest(model, "g2").verdict == "nested"


def test_the_constants_of_sympy_are_numbers():
    volatility = sympy.E * sigma * sympy.exp(-a * x) * sympy.cos(2 * sympy.pi * x / 30)
    derivation = hjmkit.derive(volatility)
    assert set(derivation.reading["roles"]) == {"a", "sigma"}
    assert sympy.simplify(derivation.volatility[0] - volatility) == 0
    assert hjmkit.derive("pi*exp(-k*x)").b[0] == sympy.Symbol("pi")
    with pytest.raises(hjmkit.InputError, match="cos and sin"):
        hjmkit.derive(sigma * sympy.exp(sympy.I * a * x))


def test_a_doubtful_name_warns_and_the_short_rate_gives_its_system():
    with pytest.warns(hjmkit.HjmkitWarning, match="r is taken as a constant"):
        hjmkit.derive(sigma * sympy.sqrt(r) * sympy.exp(-a * x))
    short_rate = sympy.Function("r")(sympy.Symbol("t"))
    system = hjmkit.derive(sigma * sympy.sqrt(short_rate) * sympy.exp(-a * x)).cheyette
    h, phi = sympy.symbols("h Phi")
    assert sympy.expand(system["variance_drifts"][0] - (sigma**2 * h**2 - 2 * a * phi)) == 0


def test_results_keep_the_names_of_the_states(yields):
    fit = hjmkit.fit(yields.loc["1979":], G2[2])
    assert {"rho", "sigma", "eta"} <= set(fit.estimates.index)
    assert list(fit.filter()["states"]) == list(fit.simulate(steps=2)["states"]) == ["x", "y"]


def test_history_gives_a_model_that_is_simulated(yields, tmp_path):
    approximation = hjmkit.approximate(yields, factors=2)
    assert (approximation.vol_of, len(approximation.volatility)) == ("yields", 2)
    approximation.save(tmp_path / "model.toml")
    assert len(hjmkit.simulate(tmp_path / "model.toml", flat="4%", steps=3)) == 3
    assert len(hjmkit.simulate(G2[1], flat=0.04, steps=3, set={a: 0.1, b: 1, sigma: 0.01, eta: 0.01, rho: -0.5})) == 3
