//! What every instrument comes down to: sure payments, and rights to others, all in today's money.

/// Times, each with today's value of what is paid then.
pub(crate) type Flows = Vec<(f64, f64)>;

/// The right to take some payments, which lapses at `time`.
#[derive(Clone)]
pub(crate) struct Right {
    pub time: f64,
    pub flows: Flows,
}

#[derive(Clone)]
pub(crate) struct Claim {
    pub flows: Flows,
    /// Each is some rights by increasing time, of which one at most may be used.
    pub options: Vec<Vec<Right>>,
    /// 1 if the options are held, and −1 if they are written.
    pub sign: f64,
}

pub(super) fn total(flows: &Flows) -> f64 {
    flows.iter().map(|own| own.1).sum()
}

/// With those of one time added up. The times must not decrease.
pub(super) fn netted(flows: impl Iterator<Item = (f64, f64)>) -> Flows {
    let mut all = Vec::from_iter(flows);
    all.dedup_by(|later, kept| {
        kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
        later.0 == kept.0
    });
    all
}

impl Right {
    pub fn amounts(&self) -> Vec<f64> {
        self.flows.iter().map(|own| own.1).collect()
    }
}

impl Claim {
    /// After every zero yield has risen by `shift`.
    pub fn shifted(&self, shift: f64) -> Claim {
        let mut own = self.clone();
        let of_rights = own.options.iter_mut().flatten().flat_map(|right| &mut right.flows);
        own.flows.iter_mut().chain(of_rights).for_each(|flow| flow.1 *= (-shift * flow.0).exp());
        own
    }
}
