//! Exponential polynomials: sums of `c xᵖ e^{-kx}`, alone or times `cos wx` or `sin wx`.

use std::ops::{Add, Mul};

use super::budget::{HIGHEST_DEGREE, charge, require};
use super::{Bindings, Expr, Symbol};

/// The factor `e^{-rate·x}` and the frequency of its oscillation, which is zero for a real root.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mode {
    pub rate: Expr,
    pub frequency: Expr,
}

impl Mode {
    pub const CONSTANT: Mode = Mode { rate: Expr::ZERO, frequency: Expr::ZERO };

    pub fn real(rate: Expr) -> Mode {
        Mode { rate, frequency: Expr::ZERO }
    }

    pub fn is_real(&self) -> bool {
        self.frequency.is_zero()
    }
}

/// One basis function: `x^power` times the mode's cosine, or its sine.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Wave {
    pub mode: Mode,
    pub power: usize,
    pub sine: bool,
}

/// An exact function of the time to maturity `x`, made of polynomials, exponentials, sines and cosines.
///
/// ```
/// use hjmkit::algebra::ExpPoly;
/// let hump: ExpPoly = "a*exp(-k*x) + b*x/exp(k*x)".parse()?;
/// assert_eq!(hump.to_string(), "(a + b*x)*exp(-k*x)");
/// # Ok::<(), hjmkit::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ExpPoly {
    /// Distinct basis functions with coefficients that are not zero. Modes keep the order in which they came.
    terms: Vec<(Wave, Expr)>,
}

impl ExpPoly {
    pub(crate) fn new(terms: impl IntoIterator<Item = (Wave, Expr)>) -> ExpPoly {
        type Slots = std::collections::BTreeMap<(bool, usize), Vec<Expr>>;
        let mut modes: Vec<(Mode, Slots)> = Vec::new();
        for (Wave { mut mode, power, sine }, mut coefficient) in terms {
            if coefficient.is_zero() || (sine && mode.is_real()) {
                continue;
            }
            if mode.frequency.looks_negative() {
                mode.frequency = -&mode.frequency;
                coefficient = if sine { -&coefficient } else { coefficient };
            }
            require(power <= HIGHEST_DEGREE as usize);
            charge(4 + 4 * modes.len());
            let at = modes.iter().position(|known| known.0 == mode).unwrap_or_else(|| {
                modes.push((mode, Slots::new()));
                modes.len() - 1
            });
            modes[at].1.entry((sine, power)).or_default().push(coefficient);
        }
        let terms = modes.into_iter().flat_map(|(mode, slots)| {
            slots
                .into_iter()
                .map(move |((sine, power), parts)| (Wave { mode: mode.clone(), power, sine }, Expr::sum(parts)))
        });
        ExpPoly { terms: terms.filter(|term| !term.1.is_zero()).collect() }
    }

    pub(crate) fn wave(mode: Mode, power: usize, sine: bool) -> ExpPoly {
        ExpPoly::new([(Wave { mode, power, sine }, Expr::ONE)])
    }

    pub(crate) fn constant(value: &Expr) -> ExpPoly {
        ExpPoly::wave(Mode::CONSTANT, 0, false).scaled(value)
    }

    pub(crate) fn sum(parts: impl IntoIterator<Item = ExpPoly>) -> ExpPoly {
        ExpPoly::new(parts.into_iter().flat_map(|part| part.terms))
    }

    pub(crate) fn terms(&self) -> &[(Wave, Expr)] {
        &self.terms
    }

    pub(crate) fn coefficient(&self, wave: &Wave) -> Expr {
        self.terms.iter().find(|term| term.0 == *wave).map_or(Expr::ZERO, |term| term.1.clone())
    }

    /// The `c` of a function that is `c x^power` and nothing else.
    pub(crate) fn as_monomial(&self, power: usize) -> Option<Expr> {
        match self.terms.as_slice() {
            [] => Some(Expr::ZERO),
            [(wave, c)] if wave.mode == Mode::CONSTANT && wave.power == power => Some(c.clone()),
            _ => None,
        }
    }

    pub(crate) fn scaled(&self, factor: &Expr) -> ExpPoly {
        let terms = self.terms.iter().filter(|_| !factor.is_zero());
        ExpPoly { terms: terms.map(|(wave, c)| (wave.clone(), c * factor)).collect() }
    }

    /// A count of terms, as a measure of the printed length.
    pub(crate) fn size(&self) -> usize {
        self.terms.iter().map(|term| 1 + term.1.size()).sum()
    }

    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        Expr::symbols_of(self.terms.iter().flat_map(|(wave, c)| [&wave.mode.rate, &wave.mode.frequency, c]))
    }

    pub(crate) fn substitute(&self, bindings: &Bindings) -> Option<ExpPoly> {
        let term = |(wave, c): &(Wave, Expr)| {
            let (rate, frequency) = (wave.mode.rate.substitute(bindings)?, wave.mode.frequency.substitute(bindings)?);
            Some((Wave { mode: Mode { rate, frequency }, ..*wave }, c.substitute(bindings)?))
        };
        Some(ExpPoly::new(self.terms.iter().map(term).collect::<Option<Vec<_>>>()?))
    }

    pub(crate) fn at_zero(&self) -> Expr {
        Expr::sum(self.terms.iter().filter(|(wave, _)| wave.power == 0 && !wave.sine).map(|term| term.1.clone()))
    }

    /// The antiderivative that has no constant term.
    pub(crate) fn antiderivative(&self) -> ExpPoly {
        let mut terms = Vec::new();
        for (wave, c) in &self.terms {
            let Mode { rate, frequency } = &wave.mode;
            let Some(scale) = (&rate.pow(2) + &frequency.pow(2)).reciprocal() else {
                terms
                    .push((Wave { power: wave.power + 1, ..wave.clone() }, c * &Expr::ratio(1, wave.power as i64 + 1)));
                continue;
            };
            // Integration by parts, from the highest power down, on the coefficients of the cosine and the sine.
            let (mut cosine, mut sine) = if wave.sine { (Expr::ZERO, c.clone()) } else { (c.clone(), Expr::ZERO) };
            for power in (0..=wave.power).rev() {
                let of_cosine = &(&(&cosine * rate) + &(&sine * frequency)) * &-&scale;
                let of_sine = &(&(&cosine * frequency) - &(&sine * rate)) * &scale;
                let next = Expr::integer(-(power as i64));
                (cosine, sine) = (&of_cosine * &next, &of_sine * &next);
                terms.push((Wave { mode: wave.mode.clone(), power, sine: false }, of_cosine));
                terms.push((Wave { mode: wave.mode.clone(), power, sine: true }, of_sine));
            }
        }
        ExpPoly::new(terms)
    }

    /// The integral from 0 to `x`.
    pub(crate) fn integral(&self) -> ExpPoly {
        let antiderivative = self.antiderivative();
        &ExpPoly::constant(&-&antiderivative.at_zero()) + &antiderivative
    }
}

impl PartialEq for ExpPoly {
    fn eq(&self, other: &ExpPoly) -> bool {
        self.terms.len() == other.terms.len() && self.terms.iter().all(|(wave, c)| other.coefficient(wave) == *c)
    }
}

impl Add for &ExpPoly {
    type Output = ExpPoly;
    fn add(self, other: &ExpPoly) -> ExpPoly {
        ExpPoly::sum([self.clone(), other.clone()])
    }
}

impl Mul for &ExpPoly {
    type Output = ExpPoly;
    fn mul(self, other: &ExpPoly) -> ExpPoly {
        let mut terms = Vec::new();
        for ((a, x), (b, y)) in self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b))) {
            charge(16);
            let (rate, power, sine, c) = (&a.mode.rate + &b.mode.rate, a.power + b.power, a.sine != b.sine, x * y);
            let wave = |frequency| Wave { mode: Mode { rate: rate.clone(), frequency }, power, sine };
            let (u, v) = (&a.mode.frequency, &b.mode.frequency);
            if a.mode.is_real() || b.mode.is_real() {
                terms.push((wave(u + v), c));
                continue;
            }
            // Products of sines and cosines become half sums.
            let half = |negative: bool| &c * &Expr::ratio(if negative { -1 } else { 1 }, 2);
            terms.push((wave(u + v), half(a.sine && b.sine)));
            terms.push((wave(u - v), half(!a.sine && b.sine)));
        }
        ExpPoly::new(terms)
    }
}

impl ExpPoly {
    pub(crate) fn derivative(&self) -> ExpPoly {
        ExpPoly::new(self.terms.iter().flat_map(|(wave, c)| {
            let turned = if wave.sine { wave.mode.frequency.clone() } else { -&wave.mode.frequency };
            [
                (wave.clone(), c * &-&wave.mode.rate),
                (Wave { sine: !wave.sine, ..wave.clone() }, c * &turned),
                (Wave { power: wave.power.saturating_sub(1), ..wave.clone() }, c * &Expr::integer(wave.power as i64)),
            ]
        }))
    }
}
