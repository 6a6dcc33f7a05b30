//! Choosing vector instructions when the program runs.

/// Runs a block under the best vector instructions that the processor has. The block sees only the listed arguments,
/// and everything that it calls must be inlined.
macro_rules! vectorized {
    ($(const $n:ident,)* |$simd:pat_param, $($argument:ident: $type:ty),*| -> $output:ty $body:block) => {{
        struct Job<'a $(, const $n: usize)*>(($($type,)*), std::marker::PhantomData<&'a ()>);

        impl<'a $(, const $n: usize)*> pulp::WithSimd for Job<'a $(, $n)*> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, $simd: S) -> $output {
                let ($($argument,)*) = self.0;
                $body
            }
        }

        pulp::Arch::new().dispatch(Job::<$($n),*>(($($argument,)*), std::marker::PhantomData))
    }};
}
pub(crate) use vectorized;
