//! The constants of the search. Gains and gaps are in units of log-likelihood.

pub(crate) struct Tuning {
    /// The gain that may be left when a local search ends: in a multistart, for the leading few, and for the best.
    pub loose_tolerance: f64,
    pub tolerance: f64,
    pub final_tolerance: f64,
    /// The weight of the squared violation of a constraint.
    pub stiffness: f64,
    /// A local search aims this far inside each constraint, so that it ends on the allowed side.
    pub margin: f64,
    /// The evaluations of one batch of iterations, for each coordinate. There count as at least 20 coordinates.
    pub batch: usize,
    /// The most batches that a start gets in one round, and in all.
    pub batches_in_round: usize,
    pub most_batches: usize,
    /// How much a start is expected to gain after its first batch.
    pub first_expected_gain: f64,
    /// After a later one, it is expected to gain this many times what that gained, and up to `plateau_gain` more, since
    /// a search can creep for many batches and then rise again.
    pub gain_ratio: f64,
    pub plateau_gain: f64,
    /// Two searches are in one basin if their historical eigenvalues differ by less than this share.
    pub same_basin: f64,
    /// Maxima that are closer than this count as one.
    pub same_maximum: f64,
    /// The evaluations for each coordinate that take the best start to its end.
    pub final_evaluations: usize,
    /// So many distinct searches within `recentred_gap` of the best go on in recentred coordinates.
    pub recentred: usize,
    pub recentred_gap: f64,
    /// The starts of a model that needs one round: one with free roots, and a typed one.
    pub starts: usize,
    pub typed_starts: usize,
    /// Those of a model with a lower bound, whose likelihood costs a hundred times as much.
    pub bounded_starts: usize,
    /// A search from the Markov origin also starts with its first root raised to this, per year.
    pub least_origin_root: f64,
    /// What is added in turn to the mean reversion of a start that has no likelihood, per year.
    pub added_reversion: [f64; 6],
    /// The most rounds of a Markov model, which goes on until two starts agree.
    pub confirming_rounds: usize,
    /// For one, two and more history states, the starts of a round: from surrogates with new dynamics, from surrogates
    /// of known maxima, from those at displaced roots, and without a surrogate.
    pub round: [[usize; 4]; 3],
    /// The starts of a round where a prior, a restriction or persistent errors leave few maxima. Without short
    /// memory, there are as many for each history state.
    pub short_round: usize,
    /// A round sets a record if it gains this much.
    pub record: f64,
    /// The rounds without a record after which a search stops, as a short one and for one, two and more history states.
    pub patience: [usize; 4],
    /// The same for three or more, where no other model of as many states lends its dynamics.
    pub lone_patience: usize,
    pub most_rounds: usize,
    /// How many starts with alike surrogates are tried. Some maxima differ only in slow dynamics, which a surrogate
    /// hardly sees.
    pub alike: usize,
    /// The weights of the mean pricing errors in a surrogate, of which each round draws one. A surrogate cannot move
    /// the roots to mend those errors, so at their full weight it misses some maxima, and at a low one it overrates some.
    pub mean_error_weights: [f64; 4],
}

pub(crate) const TUNING: Tuning = Tuning {
    loose_tolerance: 3e-3,
    tolerance: 1e-4,
    final_tolerance: 1e-6,
    stiffness: 2000.0,
    margin: 1e-5,
    batch: 6,
    batches_in_round: 6,
    most_batches: 30,
    first_expected_gain: 350.0,
    gain_ratio: 4.5,
    plateau_gain: 5.0,
    same_basin: 0.07,
    same_maximum: 0.05,
    final_evaluations: 100,
    recentred: 7,
    recentred_gap: 60.0,
    starts: 8,
    typed_starts: 16,
    bounded_starts: 4,
    least_origin_root: 0.02,
    added_reversion: [0.0, 0.03, 0.1, 0.3, 1.0, 3.0],
    confirming_rounds: 3,
    round: [[2, 2, 0, 4], [3, 3, 1, 6], [4, 4, 5, 1]],
    short_round: 4,
    record: 0.5,
    patience: [1, 4, 7, 5],
    lone_patience: 7,
    most_rounds: 12,
    alike: 5,
    mean_error_weights: [0.01, 1.0, 0.003, 0.05],
};
