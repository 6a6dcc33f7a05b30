//! What a model is, whatever its state and the rotation of its shocks.

use serde::Serialize;

use super::minimal::counted;
use super::{Block, JointStructure, Model, ModelReading, Realization};
use crate::algebra::{ExpPoly, Expr, Residue, Symbol, Univariate, bounded, independent_columns, solutions};
use crate::error::{Result, Warning};

/// The invariants of a model, for generic values of its parameters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Structure {
    /// The name of the model.
    pub model: String,
    /// The model as it was understood.
    pub reading: ModelReading,
    /// The fewest states that give this volatility.
    pub mcmillan_degree: usize,
    /// The states of each distinct root. A complex pair is one block with two states for each power of `x`.
    pub blocks: Vec<usize>,
    /// The number of independent shocks.
    pub factors: usize,
    /// Whether there are as many factors as states.
    pub markov: bool,
    /// The parameters that can change, alone or with others, without changing any yield's distribution.
    pub unidentified: Vec<String>,
    /// How many combinations of the parameters are identified.
    pub identified: usize,
    /// `σ(x)`, one function a shock. Empty where the roots are not rational.
    pub volatility: Vec<ExpPoly>,
    /// A minimal realization: the model's own, where that is minimal.
    pub minimal: Realization,
    /// The Markov model with the same roots, if the model is not Markov and has one (Li, Ye and Yu 2016, IV.B).
    pub markov_origin: Option<MarkovOrigin>,
    /// With further curves, the structure of all together. All else is of the nominal one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joint: Option<JointStructure>,
    /// What named roots stand for, and what was reduced.
    pub notes: Vec<String>,
    /// The names that may have been misread.
    pub warnings: Vec<Warning>,
}

/// The Markov model to which a non-Markov one reduces.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MarkovOrigin {
    /// One state for each root.
    pub blocks: Vec<usize>,
    /// The equations that reduce the model to it.
    pub restrictions: Vec<String>,
}

impl Model {
    /// The McMillan degree, blocks, factors and identification of the model.
    ///
    /// ```
    /// let model = hjmkit::realization::Model::from_volatility(&["a*b*exp(-k*x) + c*x*exp(-k*x)"])?;
    /// let structure = model.structure()?;
    /// assert_eq!((structure.mcmillan_degree, structure.markov), (2, false));
    /// assert_eq!(structure.unidentified, ["a", "b"]);
    /// # Ok::<(), hjmkit::Error>(())
    /// ```
    pub fn structure(&self) -> Result<Structure> {
        self.check_level_free()?;
        bounded("the structure of the model", || {
            let (n, factors, identified) = (self.own.states(), self.own.b.rank(), self.identified_parameters().len());
            let blocks = match &self.base {
                Some(base) => base.blocks.iter().map(Block::states).collect(),
                None => counted(&self.factors)
                    .into_iter()
                    .flat_map(|(factor, count)| {
                        let pairs = factor.complex_pairs();
                        [vec![count; factor.degree() - 2 * pairs], vec![2 * count; pairs]].concat()
                    })
                    .collect(),
            };
            Ok(Structure {
                model: self.name().into(),
                reading: self.reading(),
                warnings: self.warnings(),
                mcmillan_degree: n,
                blocks,
                factors,
                markov: factors == n,
                unidentified: self.unidentified().iter().map(Symbol::to_string).collect(),
                identified,
                volatility: self.base.as_ref().map_or(Vec::new(), |base| base.combine(&base.omega)),
                minimal: self.own.clone(),
                markov_origin: self.markov_origin(factors),
                joint: self.joint_structure()?,
                notes: [self.notes(), self.root_conditions()].concat(),
            })
        })
    }

    /// The parameters that can change, alone or with others, without changing the volatility's covariance.
    pub(crate) fn unidentified(&self) -> Vec<Symbol> {
        let jacobian = self.jacobian();
        let identified = independent_columns(jacobian.clone()).len();
        let is_needed = |j: usize| {
            let without = jacobian.iter().map(|row| [&row[..j], &row[j + 1..]].concat());
            identified == self.parameters.len() || independent_columns(without.collect()).len() < identified
        };
        (0..self.parameters.len()).filter(|&j| !is_needed(j)).map(|j| self.parameters[j]).collect()
    }

    /// The earliest parameters that together move everything that can be identified.
    pub(crate) fn identified_parameters(&self) -> Vec<Symbol> {
        independent_columns(self.jacobian()).into_iter().map(|j| self.parameters[j]).collect()
    }

    /// The derivatives, at a generic point, of a full set of invariants: the characteristic polynomial and the
    /// covariance of the Markov parameters.
    fn jacobian(&self) -> Vec<Vec<Residue>> {
        let gradient = |expr: &Expr| self.parameters.iter().map(|&p| expr.derivative(p).residue()).collect::<Vec<_>>();
        let (n, m) = self.own.b.shape();
        let markov = self.own.markov_parameters(n);
        let entries: Vec<(Residue, Vec<Residue>)> =
            markov.entries().iter().map(|entry| (entry.residue(), gradient(entry))).collect();
        let covariance = |(a, b): (usize, usize)| {
            let slope = |p: usize, j: usize| {
                entries[a * m + j].0 * entries[b * m + j].1[p] + entries[a * m + j].1[p] * entries[b * m + j].0
            };
            (0..self.parameters.len()).map(|p| (0..m).fold(Residue::ZERO, |sum, j| sum + slope(p, j))).collect()
        };
        let factors = counted(&self.factors);
        let roots = factors.iter().flat_map(|(factor, _): &(Univariate, usize)| factor.coefficients()).map(gradient);
        roots.chain((0..n).flat_map(|a| (0..=a).map(move |b| (a, b))).map(covariance)).collect()
    }

    fn markov_origin(&self, factors: usize) -> Option<MarkovOrigin> {
        let base = self.base.as_ref().filter(|base| base.states() > factors)?;
        let (kept, higher): (Vec<_>, Vec<_>) =
            base.blocks.iter().flat_map(Block::waves).enumerate().partition(|(_, wave)| wave.power == 0);
        let rows = |waves: &[(usize, _)]| base.omega.select_rows(&waves.iter().map(|wave| wave.0).collect::<Vec<_>>());
        let roots = base.realization().a.symbols();
        let unknowns: Vec<Symbol> = base.omega.symbols().into_iter().filter(|s| !roots.contains(s)).collect();
        (kept.len() == factors).then_some(())?;
        solutions(rows(&higher).entries(), &unknowns, &mut |found| {
            (rows(&kept).substitute(found)?.rank() == factors).then(|| MarkovOrigin {
                blocks: base.blocks.iter().map(Block::width).collect(),
                restrictions: found.iter().map(|(name, value)| format!("{name} = {value}")).collect(),
            })
        })
    }
}
