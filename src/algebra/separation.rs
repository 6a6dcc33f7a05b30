//! A volatility as a function of the short rate times a function of the maturity.

use super::syntax::{Place, parse, syntax_error};
use super::tree::{Kind, Node, Notation, SHORT_RATE};
use super::{ExpPoly, Expr, Formula, Style, Symbol};
use crate::error::Result;

impl Formula {
    /// The factor that holds the short rate, if there is one, and the rest.
    pub fn separated(&self) -> Result<(Option<Formula>, ExpPoly)> {
        if !self.mentions(SHORT_RATE) {
            return Ok((None, self.exact()?));
        }
        // Each largest part with the short rate and without the maturity gets a name.
        let (taken, mut parts) =
            (Vec::from_iter(self.names().iter().map(|own| Symbol::new(own))), Vec::<(Symbol, Node)>::new());
        let tree = self.tree.replaced(&mut |node| {
            let has_time = node.any(&mut |own| own.name().is_some_and(|name| self.time(name, 0.0).is_some()));
            let is_whole = !matches!(node.kind, Kind::Product(_) | Kind::Negative(_) | Kind::Reciprocal(_));
            (is_whole && !has_time && node.mentions(SHORT_RATE)).then_some(())?;
            let known = parts.iter().find(|own| Notation::PLAIN.text(&own.1) == Notation::PLAIN.text(node));
            let name = known.map_or_else(|| Symbol::fresh(&format!("level{}", parts.len()), &taken), |own| own.0);
            parts.push((name, node.clone()));
            Some(Kind::Name(name.to_string()))
        });
        let function = Formula { tree, ..self.clone() }.exact()?;
        let has_part = |names: Vec<Symbol>| parts.iter().any(|own| names.contains(&own.0));
        let first = function.terms().first().map_or(Expr::ONE, |term| term.1.factored(usize::MAX));
        let factors = first.factors().iter().filter(|f| has_part(f.base().symbols())).filter_map(|f| {
            let power = f.base().pow(f.exponent.unsigned_abs() as usize);
            if f.exponent > 0 { Some(power) } else { power.reciprocal() }
        });
        let level = Expr::product(factors);
        let rest = function.scaled(&level.reciprocal().unwrap_or(Expr::ONE));
        if has_part(rest.symbols()) {
            let problem = "r(t) may only scale the whole volatility of a factor. Write that as a function of r(t) times a \
                function of the maturity.";
            return syntax_error(&self.text, 0, problem);
        }
        let named = parse(&Style::Stored.expr(&level), Place::Constant, |parser| parser.constant())?;
        let tree = named
            .replaced(&mut |node| Some(parts.iter().find(|own| node.name() == Some(own.0.name()))?.1.kind.clone()));
        let formula = Formula { text: Notation::PLAIN.text(&tree), maturity: self.maturity, tree };
        Ok((Some(formula).filter(|own| own.mentions(SHORT_RATE)), rest))
    }
}
