//! Models as stochastic differential equations.

use hjmkit::realization::Verdict;

use super::*;

fn sde(equations: &[&str]) -> Model {
    Model::from_sde(equations).unwrap()
}

#[test]
fn the_notations_of_papers_give_one_model() {
    let cases: [&[&str]; 5] = [
        &["dx = -a*x*dt + sigma*dW1", "dy = -b*y*dt + eta*dW2", "dW1*dW2 = rho*dt", "r = x + y"],
        &[
            r"dx(t) = -ax(t)dt + \sigma dW_1(t), \quad dy(t) = -b y(t)\,dt + \eta\,dW_2(t)",
            r"dW_1(t)dW_2(t) = \rho dt",
            r"r(t) = x(t) + y(t) + \varphi(t).",
        ],
        &["dx = −ax dt + σdZ₁; dy = −by dt + ηdZ₂; corr(dZ₁, dZ₂) = ρ; r = δ + x + y"],
        &[
            r"\begin{align} \mathrm{d}X_t^1 &= -a X_t^1 \mathrm{d}t + \sigma \mathrm{d}\tilde{W}_t^1 \\ \mathrm{d}X_t^2 &= b\left[\theta - X_t^2\right] \mathrm{d}t \\ &+ \eta \mathrm{d}\tilde{W}_t^2 \end{align}",
            r"d\tilde{W}_t^1 d\tilde{W}_t^2 = \rho\,dt",
            "r_t = X_t^1 + X_t^2",
        ],
        &[
            "r = x1 + x2",
            r"dx_{1,t} = (m - a x_{1,t}) dt + \sigma dB_{1,t}",
            r"dx_{2t} = -\frac{2b}{2} x_{2t}dt + \eta dB_{2t}",
            r"d\langle B_1, B_2\rangle_t = \rho dt",
            "m = a*theta",
        ],
    ];
    for equations in cases {
        let (model, c) = (sde(equations), ["exp(-a*x)", "exp(-b*x)"]);
        assert_triplet(
            &derive(&model, "own"),
            "[[-a, 0], [0, -b]]",
            "[[sigma, 0], [eta*rho, eta*sqrt(1 - rho^2)]]",
            &c,
        );
        assert_eq!(
            (model.reading().roles["rho"].as_str(), model.warnings().len()),
            ("correlation", 0),
            "{equations:?}"
        );
        // What is shown reads back as the same.
        let shown = model.reading().equations;
        assert_eq!(Model::from_sde(&shown).unwrap().reading().equations, shown);
    }
}

#[test]
fn names_stay_the_users_and_constants_are_reduced() {
    let model =
        sde(&[r"dr_t = \kappa^Q(\bar{r} - r_t + \pi_t)dt + \sigma_r dW_t", r"d\pi_t = (m - k\pi_t)dt + s dZ_t"]);
    let reading = model.reading();
    assert_eq!(reading.states, ["r", "pi"]);
    assert_eq!(Vec::from_iter(reading.roles.keys()), ["k", "kappa_Q", "m", "r_bar", "s", "sigma_r"]);
    assert!(
        reading.notes[0].contains("(k*r_bar + m)/k") && reading.notes[0].contains("estimates r_bar, with m = 0"),
        "{reading:?}"
    );
    let fixed = model.with_fixed([("r_bar".into(), 0.02), ("k".into(), 0.5)]).unwrap().reading();
    assert!(fixed.equations[1] == "dpi = (m - pi/2)*dt + s*dZ" && fixed.notes[0].contains("estimates m."), "{fixed:?}");
}

#[test]
fn three_correlations_give_their_covariance() {
    let model = sde(&[
        "du = s1*dW1; dv = -k*v*dt + s2*dW2; dy = -q*y*dt + s3*dW3; r = u + v + y; dW1*dW2 = a*dt; dW1*dW3 = b*dt; dW3*dW2 = c*dt",
    ]);
    let b = rows(&derive(&model, "own").b);
    let entry =
        |i: usize, j: usize| expr(&Vec::from_iter((0..3).map(|k| format!("({})*({})", b[i][k], b[j][k]))).join(" + "));
    assert_eq!(
        [entry(2, 2), entry(2, 1), entry(2, 0), entry(1, 0)],
        ["s3^2", "c*s2*s3", "b*s1*s3", "a*s1*s2"].map(expr)
    );
    assert_eq!(model.structure().unwrap().identified, 8);
    assert_refused(
        model.with_fixed([("a", 0.9), ("b", 0.9), ("c", -0.9)].map(|own| (own.0.into(), own.1))),
        "correlations at once",
    );
}

#[test]
fn what_is_not_gaussian_and_affine_is_refused_with_the_reason() {
    let cases = [
        ("dr = k*(theta - r)*dt + s*sqrt(r)*dW", "diffusion has sqrt(r), so the model is not Gaussian"),
        ("dr = -k r dt + σr dW", "diffusion has r, so the model is not Gaussian"),
        ("dr = -k*r*dt + s*r^gamma*dW", "not Gaussian"),
        ("dr = k*r*(theta - r)*dt + s*dW", "not affine"),
        ("dx = -k*x*dt + s*dW; r = exp(x)", "not affine"),
        ("dr = -k*r*dt + s*dW + J*dN", "A jump is not Gaussian"),
        ("dr = -k*r + s*dW", "neither dt nor a shock"),
        ("dr = -k*r*dt + sigma(t)*dW", "sigma depends on time"),
        ("dr = a*t*dt + s*dW", "theta(t)"),
        ("dr = -k*r*dt", "no shock reaches"),
        ("dx = -k*x*dt + s*dW", "no equation gives the short rate"),
        ("dr = s*dW; dr = q*dZ", "two equations"),
        ("dr = s*dW1 + q*dW2; dW1*dW3 = rho*dt", "dW3 moves no state"),
        ("dr = s*dW1 + q*dW2; dW1*dW2 = 1.5*dt", "from -1 to 1"),
        ("dr/r = s*dW", "not Gaussian"),
        ("dr", "one equals sign"),
        ("dr = s*dW1 + q*dW2; 2*dW1*dW2 = rho*dt", "its left side"),
        ("dr = s*dW1 + q*dW2; dW1*dW2 = dW1", "a constant from"),
        (r"dr = \mu(r) dt + s dW", "the function mu of a state"),
        (r"dr = k(\theta - r_{t-1}) dt + s dW", "discrete time"),
        ("dX^1 = -k^1 X^1 dt + s dW; r = X^1", "looks like an index"),
        (r"dr = \dots dt + s dW", "is not read"),
    ];
    for (equations, words) in cases {
        assert_refused(Model::from_sde(&[equations]), words);
    }
}

#[test]
fn any_cut_of_an_equation_is_read_or_refused() {
    let read = |text: &str| {
        let text = Vec::from_iter(text.chars());
        let cuts = (0..text.len()).flat_map(|from| (from..text.len()).step_by(3).map(move |to| (from, to)));
        let cut = |(from, to)| String::from_iter(text[..from].iter().chain(&text[to..]));
        cuts.filter(|&at| Model::from_sde(&[cut(at), "dr = s*dB".into()]).is_ok()).count()
    };
    let texts = [
        r"\mathrm{d}\tilde{X}_{1,t}^{Q} = \frac{κ̄₁}{2}[θ^{(1)} - X^{1}(t)]dt + 1e-2 d W_t^{*}; d<W, Z> = ρ; r = X",
        r"dX¹ = κ̄₁(X(0) - X¹)dt + √(2) dW' \quad (2.1); dW' = ρ dB + dZ^\perp",
    ];
    assert!(texts.map(read).iter().sum::<usize>() > 0);
}

#[test]
fn the_form_of_dai_and_singleton_comes_after_a_rotation() {
    let derivation = derive(&known("hull-white-2"), "lower-triangular");
    assert_eq!((&derivation.b, &derivation.a[(0, 1)]), (&matrix("[[1, 0], [0, 1]]"), &expr("0")));
    // The variance of the forward rate two years ahead, from the equations by hand.
    let values = [("a", 0.3), ("b", 0.1), ("sigma1", 0.01), ("sigma2", 0.004), ("rho", -0.6)];
    let (own, passed) = (0.01 * (-0.6f64).exp(), 0.004 * ((-0.2f64).exp() - (-0.6f64).exp()) / 0.2);
    let found: f64 = derivation.c.iter().map(|own| own.evaluate(2.0, &values).unwrap().powi(2)).sum();
    assert_close(&[found], &[own * own + passed * passed - 1.2 * own * passed], 1e-12, "the variance");
    assert_eq!(known("hull-white-2").nest_in(&known("g2")).unwrap().verdict, Verdict::Nested);
}

#[test]
fn joined_products_and_typography_are_read_or_doubted() {
    let cases = [
        (r"dr = (\theta^* - ar) dt + s dW", "dr = (theta_star - a*r)*dt + s*dW", ""),
        ("dr = (theta - ar)*dt + s*dW", "dr = (theta - a*r)*dt + s*dW", "ar is read as a times"),
        ("dr = (ay - br) dt + s dW_1; dy = -cy dt + e dW_2", "dr = (-b*r + a*y)*dt + s*dW_1", ""),
        ("dr = (a - b r + cr^2) dt + s dW", "dr = (a + cr^2 - b*r)*dt + s*dW", "cr is read as one name"),
        (r"dr = -k r dt + sr\,dW^*", "dr = -k*r*dt + sr*dW_star", "sr is read as one name"),
        ("dr = kr*(m - r)*dt + sr*dW", "dr = (kr*m - kr*r)*dt + sr*dW", ""),
        (
            r"\displaystyle dr = \kappa\Biggl(\theta-r_t\Biggr) \mathrm d t + \boldsymbol{\sigma}_{\mathrm{r}} d\mathbf{W}",
            "dr = (kappa*theta - kappa*r)*dt + sigma_r*dW",
            "",
        ),
        (r"dr = -k_1 r dt + \sigma_{x₁} dW; k1 = 3", "dr = -k_1*r*dt + sigma_x1*dW", "k1 is defined, but"),
        ("dr = k(r(0) - r)dt + s dW, r(0) = r_0", "dr = (k*r_0 - k*r)*dt + s*dW", ""),
        ("dr = -k r dt + s dW, r(0) = 0.03", "dr = -k*r*dt + s*dW", "the first value of r"),
        ("dr = -k r dt + s dW     (2.1)", "dr = -k*r*dt + s*dW", ""),
        (r"dr = -k r dt + sqrt (2) dW¹ + s dW' \qquad (A.3)", "dr = -k*r*dt + sqrt(2)*dW_1 + s*dW_prime", ""),
        ("dr = k(m - R)dt + s dW", "dr = (k*(m - R))*dt + s*dW", "R is taken as a constant"),
        ("dr = -k r dt + s dW; i = r + p", "dr = -k*r*dt + s*dW", "i is defined, but"),
        (r"dr = (\bar{r} - y) dt + s dW; dy = -y dt + dZ", "dr = (r_bar - y)*dt + s*dW", ""),
        ("dr = (a + bt) dt + s dW", "dr = (a + bt)*dt + s*dW", "bt is taken as a constant"),
        ("dr = -pi()*r*dt + s*W*dW", "dr = -pi*r*dt + s*W*dW", "W is taken as a constant"),
    ];
    for (equations, read, doubt) in cases {
        let (model, expected) = (sde(&[equations]), Vec::from_iter(Some(true).filter(|_| !doubt.is_empty())));
        assert_eq!(model.reading().equations[0], read);
        assert_eq!(
            Vec::from_iter(model.warnings().iter().map(|own| own.message.contains(doubt))),
            expected,
            "{equations}"
        );
    }
}

#[test]
fn a_correlation_may_be_named_or_be_built_into_a_shock() {
    for correlation in [r"dW_2 = ρ dW_1 + √(1−ρ²) dW_t^\perp", r"\rho = corr(dW_1, dW_2)"] {
        let model = sde(&["dx = -ax dt + σ dW_1; dy = -by dt + η dW_2; r = x + y", correlation]);
        let (a, b) = ("[[-a, 0], [0, -b]]", "[[sigma, 0], [eta*rho, eta*sqrt(1 - rho^2)]]");
        assert_triplet(&derive(&model, "own"), a, b, &["exp(-a*x)", "exp(-b*x)"]);
        assert_eq!((model.reading().roles["rho"].as_str(), model.warnings().len()), ("correlation", 0));
    }
    assert_refused(Model::from_sde(&["dx = -a x dt + s dW; r = max(x, 0)"]), "--lower-bound");
    assert_refused(Model::from_sde(&[r"dX = -K X dt + S dW; r = \delta' X"]), "one equation for each state");
}
