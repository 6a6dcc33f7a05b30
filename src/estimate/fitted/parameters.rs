//! The parameters of a fit, and the names of their entries.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::algebra::Symbol;
use crate::estimate::specify::held::Held;
use crate::model::{AcmParameters, DiscreteParameters, HjmParameters, Observable, entry_name, other_name};
use crate::sorting::Sort;

/// The parameters of a fit, by the kind of its family.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Parameters {
    /// Of the continuous-time family.
    Hjm(HjmParameters),
    /// Of the discrete-time families.
    Discrete(DiscreteParameters),
    /// Of Adrian, Crump and Moench's regressions.
    Acm(AcmParameters),
}

impl Parameters {
    /// What carries the measurement errors.
    pub(crate) fn observable(&self) -> Observable {
        if let Parameters::Discrete(parameters) = self { parameters.observable } else { Observable::Yields }
    }

    /// Calls `visit` with the name and the place of each number that is estimated.
    fn walk(&self, tree: &mut Value, visit: &mut dyn FnMut(String, &mut Value)) {
        fn descend(key: &str, indices: &[usize], value: &mut Value, visit: &mut dyn FnMut(String, &mut Value)) {
            match value {
                Value::Array(items) => {
                    (1..).zip(items).for_each(|(i, item)| descend(key, &[indices, &[i]].concat(), item, visit))
                }
                Value::Number(_) if !matches!((key, indices), ("covariance", [i, j]) if i < j) => {
                    visit(entry_name(key, indices), value)
                }
                _ => {}
            }
        }
        let (mut own, keys) = match self {
            Parameters::Hjm(hjm) => (
                hjm.named.keys().cloned().collect(),
                "kinf phi lambda1 lambda2 sigma sigmas unspanned/drift unspanned/matrix unspanned/shocks",
            ),
            Parameters::Acm(_) => {
                (Vec::new(), "delta0 delta1 lambda0 lambda1 transition covariance return_sigma sigma")
            }
            Parameters::Discrete(_) => (
                Vec::new(),
                "lambda lambda_imaginary kinf rinf c mu intercept loadings drift transition theta covariance sigma sigmas",
            ),
        };
        own.sort_on(&|name: &String| Symbol::new(name));
        own.iter().for_each(|name| descend(name, &[], &mut tree["named"][name], visit));
        let has_several = tree.get("sigmas").is_some();
        for key in keys.split(' ').filter(|&key| key != "sigma" || !has_several) {
            let name = if own.iter().any(|own| own == key) { other_name(key) } else { key.replace('/', ".") };
            tree.pointer_mut(&format!("/{key}")).into_iter().for_each(|value| descend(&name, &[], value, visit));
        }
    }

    /// The names and values of the numbers that are estimated.
    pub(crate) fn flatten(&self) -> Vec<(String, f64)> {
        let (mut all, mut tree) = (Vec::new(), serde_json::to_value(self).unwrap_or_default());
        self.walk(&mut tree, &mut |name, value| all.extend(value.as_f64().map(|value| (name, value))));
        all
    }

    /// With exactly the values that a search has met to rounding error.
    pub(crate) fn holding(self, held: &[Held]) -> Parameters {
        let mut tree = serde_json::to_value(&self).unwrap_or_default();
        // An entry of the covariance stays as it was found, so that the matrix stays symmetric.
        let is_symmetric = |held: &Held| matches!(self, Parameters::Discrete(_)) && held.key == "covariance";
        self.walk(&mut tree, &mut |name, value| {
            held.iter()
                .filter(|held| held.name == name && !is_symmetric(held))
                .for_each(|held| *value = held.value.into())
        });
        serde_json::from_value(tree).unwrap_or(self)
    }
}

/// Discrete-time parameters are told by their `transition`, and those of acm by `delta1`, so that an error names the key that is wrong.
impl<'de> Deserialize<'de> for Parameters {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Parameters, D::Error> {
        let tree = serde_json::Value::deserialize(deserializer)?;
        let parsed = match tree.get("transition").is_some() {
            true if tree.get("delta1").is_some() => serde_json::from_value(tree).map(Parameters::Acm),
            true => serde_json::from_value(tree).map(Parameters::Discrete),
            false => serde_json::from_value(tree).map(Parameters::Hjm),
        };
        parsed.map_err(|error| serde::de::Error::custom(format_args!("parameters: {error}")))
    }
}
