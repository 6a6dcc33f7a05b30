//! What, beyond its inputs and its seed, decides the last digits of a result.

use serde::{Deserialize, Serialize};

/// A release of hjmkit on one kind of machine.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Platform {
    release: String,
    system: String,
    /// A hash of values of the system's mathematics routines, and of a product in the processor's vector instructions.
    arithmetic: String,
}

impl Platform {
    pub fn current() -> Platform {
        let probes = (1..=400).map(|k| std::hint::black_box(f64::from(k).sqrt() * 0.37));
        let values: Vec<f64> =
            probes.flat_map(|x| [x.exp(), x.ln(), x.sin(), x.cosh(), x.powf(0.3), x.exp_m1()]).collect();
        let matrix = crate::numeric::from_columns(6, 400, values.clone());
        let product = crate::numeric::Products::times_t(&matrix, &matrix);
        Platform {
            release: env!("CARGO_PKG_VERSION").into(),
            system: format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS),
            arithmetic: crate::files::checksum(
                values.iter().chain(product.iter()).flat_map(|value| value.to_le_bytes()),
            ),
        }
    }

    /// That of a folder from the release that recorded none.
    pub fn unrecorded() -> Platform {
        Platform { release: "0.1.0".into(), system: "an unrecorded system".into(), arithmetic: "unknown".into() }
    }
}

impl std::fmt::Display for Platform {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "hjmkit {} on {} (arithmetic {})", self.release, self.system, self.arithmetic)
    }
}
