//! Choosing vector instructions when the program runs.

/// The vector instructions for which fixed sizes are compiled. A value of it proves that the processor has them.
#[cfg(target_arch = "x86_64")]
pub(crate) type Wide = pulp::x86::V3;
#[cfg(target_arch = "aarch64")]
pub(crate) type Wide = pulp::aarch64::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) type Wide = pulp::Scalar;

#[inline(always)]
pub(crate) fn wide() -> Option<Wide> {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    return Wide::try_new();
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    None
}

/// Runs a block under the best vector instructions that the processor has. The block sees only the listed arguments,
/// and everything that it calls must be inlined.
macro_rules! vectorized {
    (|$simd:pat_param, $($argument:ident: $type:ty),*| -> $output:ty $body:block) => {{
        struct Job<'a>(($($type,)*), std::marker::PhantomData<&'a ()>);

        impl<'a> pulp::WithSimd for Job<'a> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, $simd: S) -> $output {
                let ($($argument,)*) = self.0;
                $body
            }
        }

        pulp::Arch::new().dispatch(Job(($($argument,)*), std::marker::PhantomData))
    }};
}
pub(crate) use vectorized;

/// Through this bound a closure is one that runs once. Any other is called through a shim, which need not be inlined, and
/// each vector instruction in it would then be a call. `.ci/run` checks that the wheel has no such call.
#[inline(always)]
pub(crate) fn run_under<T>(simd: Wide, work: impl FnOnce() -> T) -> T {
    pulp::Simd::vectorize(simd, work)
}

/// Runs a block under the instructions of a [`Wide`]. The compiler may inline it into another such block.
macro_rules! under {
    ($simd:expr, $body:expr) => {
        $crate::numeric::run_under(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use under;

/// A loop of up to six turns that is written out. The compiler keeps an array in registers only if every index is a constant.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:expr) => {
        $crate::numeric::unrolled!($index < $count => $body, 0 1 2 3 4 5)
    };
    ($index:ident < $count:expr => $body:expr, $($value:literal)*) => {
        $({
            let $index: usize = $value;
            #[allow(unconditional_panic)]
            if $index < $count {
                $body;
            }
        })*
    };
}
pub(crate) use unrolled;
